package io.github.treewy.internal.verify;

import io.github.treewy.Draft;
import io.github.treewy.Round;
import io.github.treewy.Sampling;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.draft.DraftState;
import io.github.treewy.internal.sample.Distribution;
import io.github.treewy.internal.sample.Probabilities;
import io.github.treewy.internal.sample.Proposal;
import io.github.treewy.internal.sample.Sampler;
import io.github.treewy.internal.schedule.SequenceData;
import java.util.function.IntPredicate;

/** Walks a verified tree from its root. Only the rows on the accepted path are ever looked at. */
public final class TreeAcceptor {
    /** The round as a caller sees it. */
    public record Outcome(Draft draft, int[] accepted, int nextToken) implements Round {
        /** The rows to commit: the root, then the accepted nodes. */
        public int[] path() {
            int[] path = new int[accepted.length + 1];
            for (int i = 0; i < accepted.length; i++) {
                path[i + 1] = accepted[i] + 1;
            }
            return path;
        }
    }

    private final float[] logits;

    public TreeAcceptor(int vocabulary) {
        logits = new float[vocabulary];
    }

    /**
     * Hands this round's tokens to {@code emit}, which appends each and says whether to go on. The root's logits are
     * output {@code first}.
     */
    public Outcome accept(DraftState state, IntPredicate emit, Outputs outputs, int first) {
        Draft draft = state.draft();
        int node = -1;
        while (true) {
            int token = nextToken(state, node, outputs, first + node + 1);
            int child = childWith(draft, node, token);
            if (!emit.test(token) || child < 0) {
                return new Outcome(draft, draft.tree().path(node), token);
            }
            node = child;
        }
    }

    /** The first child of a node, or of -1, that holds a token; -1 if none does. */
    private static int childWith(Draft draft, int node, int token) {
        for (int child = node + 1; child < draft.size(); child++) {
            if (draft.tree().parent(child) == node && draft.token(child) == token) {
                return child;
            }
        }
        return -1;
    }

    static int best(Outputs outputs, int output) {
        if (!outputs.isFinite(output)) {
            throw new BadInputException(
                    "the model's logits are NaN or infinite; its weights are damaged, so download or convert it again");
        }
        return outputs.best(output);
    }

    /** The sequence holds the node's whole path by now, so penalties see exactly that path. */
    private int nextToken(DraftState state, int node, Outputs outputs, int output) {
        SequenceData sequence = state.sequence();
        Sampling sampling = state.sampling();
        int best = best(outputs, output);
        boolean greedy = Probabilities.isGreedy(sampling);
        if (greedy && !Probabilities.penalises(sampling)) {
            return best;
        }
        outputs.logits(output, logits);
        Probabilities.penalise(logits, sampling, sequence.tokens(), sequence.promptLength(), sequence.length());
        if (greedy) {
            return Probabilities.argmax(logits);
        }
        Proposal proposal = state.proposal(node + 1);
        if (proposal == null && !Probabilities.truncates(sampling)) {
            return Sampler.sample(logits, sampling.temperature(), state.noise(), sequence.length());
        }
        Distribution probabilities = Distribution.of(logits, sampling);
        return proposal == null
                ? Sampler.sample(probabilities, state.noise(), sequence.length())
                : Sampler.sampleAmong(
                        probabilities,
                        proposal,
                        children(state.draft().tree(), node),
                        state.noise(),
                        sequence.length());
    }

    private static int children(DraftTree tree, int node) {
        int count = 0;
        for (int child = node + 1; child < tree.size(); child++) {
            count += tree.parent(child) == node ? 1 : 0;
        }
        return count;
    }

    /** The tokens of a round's rows. */
    public static int[] withRoot(int root, Draft draft) {
        int[] tokens = new int[draft.size() + 1];
        for (int row = 0; row < tokens.length; row++) {
            tokens[row] = row == 0 ? root : draft.token(row - 1);
        }
        return tokens;
    }
}
