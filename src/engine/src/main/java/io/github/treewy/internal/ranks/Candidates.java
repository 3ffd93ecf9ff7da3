package io.github.treewy.internal.ranks;

import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.model.internal.stack.LayerStack;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** The likeliest columns of each output row over all ranks, merged from the likeliest of each, as {@link Op.TopK} has them. */
final class Candidates {
    final int[] ids;
    final float[] logProbabilities;

    /** Each row's largest logit. */
    final float[] largest;

    private final int kept;

    Candidates(int outputs, int kept) {
        this.kept = kept;
        ids = new int[outputs * kept];
        logProbabilities = new float[outputs * kept];
        largest = new float[outputs];
    }

    /** A rank's reply: its columns and candidates; then for each row its largest logit, and each id with its score. */
    static ByteBuffer of(Executable executable, LayerStack.Pass pass, int outputs) {
        int kept = pass.ids().columns();
        int columns = pass.logits().columns();
        int[] ids = new int[outputs * kept];
        float[] scores = new float[outputs * kept];
        executable.read(pass.ids(), 0, ids);
        executable.read(pass.scores(), 0, scores);
        ByteBuffer reply = Command.bytes((2 + outputs * (1 + 2 * kept)) * Integer.BYTES)
                .putInt(columns)
                .putInt(kept);
        float[] top = new float[1];
        for (int row = 0; row < outputs; row++) {
            int best = ids[row * kept];
            top[0] = Float.NaN;
            if (best >= 0 && best < columns) {
                executable.read(pass.logits(), (long) row * columns + best, top);
            }
            reply.putFloat(top[0]);
            for (int i = row * kept; i < (row + 1) * kept; i++) {
                reply.putInt(ids[i]).putFloat(scores[i]);
            }
        }
        return reply;
    }

    void merge(List<ByteBuffer> replies, int outputs) {
        List<Part> parts = new ArrayList<>();
        int firstColumn = 0;
        for (ByteBuffer reply : replies) {
            int columns = reply.getInt();
            parts.add(new Part(reply, firstColumn, reply.getInt()));
            firstColumn += columns;
        }
        for (int row = 0; row < outputs; row++) {
            mergeRow(parts, row);
        }
    }

    private void mergeRow(List<Part> parts, int row) {
        float max = Float.NEGATIVE_INFINITY;
        for (Part part : parts) {
            part.nextRow();
            max = Math.max(max, part.top);
        }
        double sum = 0;
        for (Part part : parts) {
            // A part's best has the log-probability top - logSumExp.
            sum += part.top == Float.NEGATIVE_INFINITY ? 0 : Math.exp((double) part.top - max - part.scores[0]);
        }
        double logSum = max + Math.log(sum);
        for (int at = row * kept; at < (row + 1) * kept; at++) {
            Part best = null;
            for (Part part : parts) {
                if (part.taken < part.ids.length && (best == null || part.logit() > best.logit())) {
                    best = part;
                }
            }
            logProbabilities[at] = (float) (Objects.requireNonNull(best).logit() - logSum);
            ids[at] = Float.isNaN(max) ? -1 : best.ids[best.taken];
            best.taken++;
        }
        largest[row] = max;
    }

    /** One rank's candidates for the row being merged. */
    private static final class Part {
        final ByteBuffer reply;
        final int firstColumn;
        final int[] ids;
        final float[] scores;
        float top;
        int taken;

        Part(ByteBuffer reply, int firstColumn, int kept) {
            this.reply = reply;
            this.firstColumn = firstColumn;
            ids = new int[kept];
            scores = new float[kept];
        }

        void nextRow() {
            taken = 0;
            top = reply.getFloat();
            for (int i = 0; i < ids.length; i++) {
                ids[i] = firstColumn + reply.getInt();
                scores[i] = reply.getFloat();
            }
        }

        /** Of the next candidate. The first is exact, so the greedy token is the row's true maximum. */
        double logit() {
            return taken == 0 || top == Float.NEGATIVE_INFINITY ? top : top + ((double) scores[taken] - scores[0]);
        }
    }
}
