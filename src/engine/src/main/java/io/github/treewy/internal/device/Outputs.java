package io.github.treewy.internal.device;

import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.internal.sample.Shortlist;
import io.github.treewy.model.internal.stack.LayerStack;
import java.util.Arrays;

/**
 * What a step found for its output rows. The likeliest tokens and the shortlists are on the host; a full row is fetched
 * on demand.
 */
public final class Outputs {
    /** A row's likeliest tokens, best first. */
    public record Candidates(int[] tokens, float[] logProbabilities) {
        public static final Candidates NONE = new Candidates(new int[0], new float[0]);
    }

    private final Executable executable;
    private final LayerStack.Pass pass;
    private final int kept;
    private final int width;
    private final int[] columns;
    private final float[] scores;

    Outputs(Executable executable, LayerStack.Pass pass, int rows) {
        this.executable = executable;
        this.pass = pass;
        kept = pass.ids().columns();
        width = pass.scores().columns();
        columns = new int[rows * kept];
        scores = new float[rows * width];
        if (rows > 0) {
            executable.read(pass.ids(), 0, columns);
            executable.read(pass.scores(), 0, scores);
        }
    }

    /** Whether a row is a distribution at all: broken weights give NaN or infinite logits. */
    public boolean isFinite(int output) {
        return best(output) >= 0 && Float.isFinite(scores[output * width]);
    }

    public int best(int output) {
        return token(output, 0);
    }

    private int token(int output, int rank) {
        int column = columns[output * kept + rank];
        return column < 0 || column >= vocabulary() ? -1 : pass.vocabulary().token(column);
    }

    /** None for a row that is not finite. */
    public Candidates candidates(int output) {
        if (!isFinite(output)) {
            return Candidates.NONE;
        }
        int[] tokens = new int[kept];
        for (int rank = 0; rank < kept; rank++) {
            tokens[rank] = token(output, rank);
        }
        return new Candidates(tokens, Arrays.copyOfRange(scores, output * width, output * width + kept));
    }

    /** Of a finite row that the device sampled, with so many tokens in its proposal. */
    public Shortlist shortlist(int output, int proposed) {
        int at = output * width + kept;
        int weights = at + Op.Sample.PROPOSAL_WEIGHTS;
        return new Shortlist(
                (int) scores[at + Op.Sample.WINNER],
                scores[at + Op.Sample.WINNER_WEIGHT],
                scores[at + Op.Sample.OUTSIDE_WEIGHT],
                Arrays.copyOfRange(scores, weights, weights + proposed));
    }

    public int vocabulary() {
        return pass.logits().columns();
    }

    /** Copies a row of logits from the device. Valid until the same pass runs again. */
    public void logits(int output, float[] into) {
        executable.read(pass.logits(), (long) output * vocabulary(), into);
    }
}
