package io.github.treewy.internal.draft;

import io.github.treewy.Draft;
import io.github.treewy.Sampling;
import io.github.treewy.core.DraftTree;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.sample.Proposal;
import io.github.treewy.internal.sample.TokenFilter;
import io.github.treewy.internal.schedule.SequenceData;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** What drafting keeps of one sequence, with the draft for its next round. The draft outlives a preemption. */
public final class DraftState {
    private final SequenceData sequence;
    private final Consumer<Throwable> onFailure;

    private final Sampling sampling;
    private final Noise noise;
    private TokenFilter filter = new TokenFilter(null, Set.of(), 0);
    final LookupTrust trust = new LookupTrust();
    final NgramIndex ngrams = new NgramIndex();

    /** Nodes of the growing draft that the MTP head has run, and so holds in its KV tail. */
    int networkNodes;

    private @Nullable Draft draft;
    private List<Node> nodes = List.of();

    /** {@code onFailure} ends the generation when its drafter fails. */
    public DraftState(SequenceData sequence, Sampling sampling, Noise noise, Consumer<Throwable> onFailure) {
        this.sequence = sequence;
        this.onFailure = onFailure;
        this.sampling = sampling;
        this.noise = noise;
    }

    public Sampling sampling() {
        return sampling;
    }

    public Noise noise() {
        return noise;
    }

    public TokenFilter filter() {
        return filter;
    }

    public void setFilter(TokenFilter filter) {
        this.filter = filter;
    }

    public Draft draft() {
        return draft == null ? Draft.none() : draft;
    }

    /** The distribution that the children of a row were drawn from, if they were. Row 0 is the root. */
    public @Nullable Proposal proposal(int row) {
        return row < nodes.size() ? nodes.get(row).drawnFrom : null;
    }

    void fail(Throwable cause) {
        onFailure.accept(cause);
    }

    public SequenceData sequence() {
        return sequence;
    }

    boolean needsDraft() {
        return draft == null && sequence.decoding();
    }

    /** The nodes of a built-in drafter by row; empty for a caller's drafter. */
    List<Node> nodes() {
        return nodes;
    }

    /** Keeps only the first nodes of a grown draft, which are its likeliest. */
    public void shrink(int count) {
        Draft whole = draft();
        if (count < whole.size()) {
            int[] parents = IntStream.range(0, count).map(whole.tree()::parent).toArray();
            int[] tokens = IntStream.range(0, count).map(whole::token).toArray();
            setDraft(Draft.of(DraftTree.ofParents(parents), tokens), nodes.subList(0, count + 1));
        }
    }

    void setDraft(@Nullable Draft draft, List<Node> nodes) {
        this.draft = draft;
        this.nodes = nodes;
        sequence.setDraftNodes(draft == null ? 0 : draft.size());
    }
}
