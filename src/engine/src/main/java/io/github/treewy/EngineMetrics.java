package io.github.treewy;

/**
 * An engine after its last step. Counts are totals since it was loaded. Only this library implements it, and it may
 * gain methods.
 */
public interface EngineMetrics {
    /** Sequences that hold memory. */
    int running();

    /** Sequences in the queue, preempted ones too. */
    int waiting();

    /** The pool for states, node rows and KV. */
    long poolBytes();

    /** The pool's use, with the prefix cache's entries. */
    long usedBytes();

    long peakUsedBytes();

    /** Times that a sequence lost its memory to an older one. */
    long preemptions();

    /** Verified trees. */
    long rounds();

    long draftedNodes();

    long generatedTokens();

    /** With those recomputed after a preemption. */
    long prefillTokens();

    /** Prompt tokens of finished requests that the prefix cache supplied. */
    long cachedTokens();
}
