package io.github.treewy.internal.run;

import io.github.treewy.Draft;
import io.github.treewy.Round;
import io.github.treewy.Sampling;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.sample.Distribution;
import io.github.treewy.internal.sample.Probabilities;
import io.github.treewy.internal.sample.Proposal;
import io.github.treewy.internal.sample.Sampler;

/** Walks a verified tree from its root. Only the rows on the accepted path are ever looked at. */
final class Acceptance {
    /** The round as a caller sees it. */
    record Outcome(Draft draft, int[] accepted, int nextToken) implements Round {
        /** The rows to commit: the root, then the accepted nodes. */
        int[] path() {
            int[] path = new int[accepted.length + 1];
            for (int i = 0; i < accepted.length; i++) {
                path[i + 1] = accepted[i] + 1;
            }
            return path;
        }
    }

    private final float[] logits;

    Acceptance(int vocabulary) {
        logits = new float[vocabulary];
    }

    /** Emits the sequence's tokens of this round. Its root's logits are output {@code first}. */
    Outcome accept(Sequence sequence, Outputs outputs, int first) {
        Draft draft = sequence.draft();
        int node = -1;
        while (true) {
            int token = nextToken(sequence, node, outputs, first + node + 1);
            int child = childWith(draft, node, token);
            if (!sequence.emit(token) || child < 0) {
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
    private int nextToken(Sequence sequence, int node, Outputs outputs, int output) {
        Sampling sampling = sequence.sampling();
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
        Proposal proposal = sequence.proposal(node + 1);
        if (proposal == null && !Probabilities.truncates(sampling)) {
            return Sampler.sample(logits, sampling.temperature(), sequence.noise(), sequence.length());
        }
        Distribution probabilities = Distribution.of(logits, sampling);
        return proposal == null
                ? Sampler.sample(probabilities, sequence.noise(), sequence.length())
                : Sampler.sampleAmong(
                        probabilities,
                        proposal,
                        children(sequence.draft().tree(), node),
                        sequence.noise(),
                        sequence.length());
    }

    private static int children(DraftTree tree, int node) {
        int count = 0;
        for (int child = node + 1; child < tree.size(); child++) {
            count += tree.parent(child) == node ? 1 : 0;
        }
        return count;
    }
}
