package io.github.treewy.internal.device;

import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.model.internal.stack.LayerStack;
import java.util.Arrays;

/** What a step found for its output rows. The likeliest tokens are on the host; a full row is fetched on demand. */
public final class Outputs {
    /** A row's likeliest tokens, best first. */
    public record Candidates(int[] tokens, float[] logProbabilities) {
        public static final Candidates NONE = new Candidates(new int[0], new float[0]);
    }

    private final Executable executable;
    private final LayerStack.Pass pass;
    private final int kept;
    private final int[] ids;
    private final float[] logProbabilities;

    Outputs(Executable executable, LayerStack.Pass pass, int rows) {
        this.executable = executable;
        this.pass = pass;
        kept = pass.ids().columns();
        ids = new int[rows * kept];
        logProbabilities = new float[rows * kept];
        if (rows > 0) {
            executable.read(pass.ids(), 0, ids);
            executable.read(pass.logProbabilities(), 0, logProbabilities);
        }
        for (int i = 0; i < ids.length; i++) {
            ids[i] = ids[i] < 0 || ids[i] >= vocabulary()
                    ? -1
                    : pass.vocabulary().token(ids[i]);
        }
    }

    /** Whether a row is a distribution at all: broken weights give NaN or infinite logits. */
    public boolean isFinite(int output) {
        return ids[output * kept] >= 0 && Float.isFinite(logProbabilities[output * kept]);
    }

    public int best(int output) {
        return ids[output * kept];
    }

    /** None for a row that is not finite. */
    public Candidates candidates(int output) {
        int from = output * kept;
        return isFinite(output)
                ? new Candidates(
                        Arrays.copyOfRange(ids, from, from + kept),
                        Arrays.copyOfRange(logProbabilities, from, from + kept))
                : Candidates.NONE;
    }

    public int vocabulary() {
        return pass.logits().columns();
    }

    /** Copies a row of logits from the device. Valid until the same pass runs again. */
    public void logits(int output, float[] into) {
        executable.read(pass.logits(), (long) output * vocabulary(), into);
    }
}
