package io.github.treewy.core.internal.check;

import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.spi.Draw;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Op;
import java.util.Arrays;
import java.util.SplittableRandom;

/** {@link Op.Sample} against its definition, with a cut by top-k. */
final class SampleCheck {
    private static final double TEMPERATURE = 0.8;
    private static final int TOP_K = 50;

    private SampleCheck() {}

    static Draw draw(int row) {
        return new Draw(TEMPERATURE, TOP_K, 1, 0, row + 1L, new int[0]);
    }

    static Finding compare(Executable device, Op.Sample op, int rows) {
        float[] logits = LayerCheck.read(device, op.logits(), rows);
        float[] results = LayerCheck.read(device, op.out(), rows);
        int tokens = op.logits().columns();
        double error = 0;
        for (int row = 0; row < rows; row++) {
            float[] sorted = Arrays.copyOfRange(logits, row * tokens, (row + 1) * tokens);
            Arrays.sort(sorted);
            SplittableRandom splitMix = new SplittableRandom(draw(row).stream());
            double total = 0;
            double best = 0;
            int winner = -1;
            for (int token = 0; token < tokens; token++) {
                float logit = logits[row * tokens + token];
                double weight =
                        logit < sorted[tokens - TOP_K] ? 0 : Math.exp((logit - sorted[tokens - 1]) / TEMPERATURE);
                double speed = weight / -Math.log(((splitMix.nextLong() >>> 12) + 0.5) * 0x1p-52);
                total += weight;
                winner = speed > best ? token : winner;
                best = Math.max(best, speed);
            }
            int at = row * op.out().columns() + op.column();
            double own = Exact.error(new float[] {results[at + Op.Sample.OUTSIDE_WEIGHT]}, new double[] {total});
            error = Math.max(error, results[at + Op.Sample.WINNER] == winner ? own : 1);
        }
        return Finding.of("sample", error, Finding.FP32);
    }
}
