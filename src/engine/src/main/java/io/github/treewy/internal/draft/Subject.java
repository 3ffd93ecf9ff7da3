package io.github.treewy.internal.draft;

import io.github.treewy.Draft;
import io.github.treewy.Sampling;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.sample.Proposal;
import io.github.treewy.internal.schedule.Job;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A job with what drafting needs of it, and the draft for its next round. The draft outlives a preemption. */
public class Subject extends Job {
    private final Sampling sampling;
    private final Noise noise;
    final LookupTrust trust = new LookupTrust();
    final NgramIndex ngrams = new NgramIndex();

    /** Nodes of the growing draft that the MTP head has run, and so holds in its KV tail. */
    int networkNodes;

    private @Nullable Draft draft;
    private List<Node> nodes = List.of();

    protected Subject(int[] prompt, int[] boundaries, Sampling sampling, Noise noise) {
        super(prompt, boundaries);
        this.sampling = sampling;
        this.noise = noise;
    }

    public final Sampling sampling() {
        return sampling;
    }

    public final Noise noise() {
        return noise;
    }

    public final Draft draft() {
        return draft == null ? Draft.none() : draft;
    }

    /** The distribution that the children of a row were drawn from, if they were. Row 0 is the root. */
    public final @Nullable Proposal proposal(int row) {
        return row < nodes.size() ? nodes.get(row).drawnFrom : null;
    }

    /** Ends a generation whose drafter failed. */
    protected void fail(RuntimeException cause) {
        throw cause;
    }

    final boolean needsDraft() {
        return draft == null && decoding();
    }

    /** The nodes of a built-in drafter by row; empty for a caller's drafter. */
    final List<Node> nodes() {
        return nodes;
    }

    final void setDraft(@Nullable Draft draft, List<Node> nodes) {
        this.draft = draft;
        this.nodes = nodes;
        setDraftNodes(draft == null ? 0 : draft.size());
    }
}
