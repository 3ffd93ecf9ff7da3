package io.github.treewy.app.internal.plan;

import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.model.internal.checkpoint.MlpSizes;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.shard.Shard;
import io.github.treewy.model.internal.stack.MemoryLayout;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/**
 * What tensor parallelism adds to a {@link Plan}, from configs alone.
 *
 * @param parameters in each rank's matrices, with the MTP head's if it drafts
 * @param allReduces in a pass of the target, whatever its tree
 * @param rowBytes what one row adds to each all-reduce
 * @param roundBytes what a pass of the target over the largest tree hands to its all-reduces
 * @param sentBytes of that, what each rank would send on a ring, which is the least possible
 */
public record RankPlan(
        int size,
        List<Long> parameters,
        int allReduces,
        long rowBytes,
        long roundBytes,
        long sentBytes,
        List<Projection> projections) {
    /** Those of the MTP head's pass: its embedding, its attention and its MLP. */
    private static final int MTP_ALL_REDUCES = 3;

    /** Assumed, not measured: a copy from the device, shared memory and a copy back; and TCP on 25 Gb/s. */
    private static final List<Link> LINKS = List.of(new Link("PCIe box", 30, 0, 10), new Link("Ethernet", 30, 25, 3));

    /** An all-reduce costs the staging once, and a hop for each level of a tree over the ranks, up and then down. */
    private record Link(String name, double stagingMicros, double hopMicros, double gigabytesPerSecond) {}

    /**
     * The time that all-reduces would take on an assumed link. It is a projection, not a measurement.
     *
     * @param roundMillis with the largest tree, and the MTP head's passes if it drafts
     * @param breakEvenTokens the tokens that a round must yield to wait less for each than plain decoding does
     */
    public record Projection(
            String link,
            double latencyMicros,
            double gigabytesPerSecond,
            double plainMillis,
            double roundMillis,
            double breakEvenTokens) {}

    static RankPlan of(ModelConfig config, MlpSizes mlp, MemoryLayout layout, int size) {
        int allReduces = 2 * (config.deltaLayers() + config.attentionLayers()) + 1;
        long rowBytes = (long) config.hidden() * Float.BYTES;
        int rows = layout.speculation().nodes();
        int draftPasses = layout.mtp() ? layout.speculation().height() - 1 : 0;
        double onRing = 2.0 * (size - 1) / size;
        List<Projection> projections = new ArrayList<>();
        for (Link link : LINKS) {
            double latency =
                    link.stagingMicros + 2 * link.hopMicros * (Integer.SIZE - Integer.numberOfLeadingZeros(size - 1));
            double row = onRing * rowBytes / (1e3 * link.gigabytesPerSecond);
            double plain = allReduces * (latency + row);
            double drafts = draftPasses == 0 ? 0 : MTP_ALL_REDUCES * (draftPasses * latency + rows * row);
            double round = allReduces * (latency + rows * row) + drafts;
            projections.add(new Projection(
                    link.name, latency, link.gigabytesPerSecond, plain / 1e3, round / 1e3, round / plain));
        }
        long roundBytes = allReduces * rowBytes * rows;
        return new RankPlan(
                size,
                IntStream.range(0, size)
                        .mapToObj(rank -> parameters(config, mlp, layout.mtp(), new Shard(rank, size)))
                        .toList(),
                allReduces,
                rowBytes,
                roundBytes,
                Math.round(onRing * roundBytes),
                projections);
    }

    /** Every matrix has the hidden size as one of its sides, so this counts the other sides. */
    private static long parameters(ModelConfig whole, MlpSizes mlp, boolean mtp, Shard shard) {
        ModelConfig own = shard.of(whole);
        long delta = own.delta().channels()
                + 2L * own.delta().valueWidth()
                + 2L * own.delta().valueHeads();
        long attention =
                3L * own.attention().queryWidth() + 2L * own.attention().kvWidth();
        long dense = mlp.denseLayers() == 0
                ? 0
                : 3L * shard.of(mlp.width(), "feed-forward channels").count();
        long sparse = mlp.sparseLayers() == 0
                ? 0
                : mlp.experts()
                        + 1
                        + 3L
                                * mlp.expertWidth()
                                * shard.of(mlp.experts(), "experts").count()
                        + 3L
                                * shard.of(mlp.sharedWidth(), "feed-forward channels")
                                        .count();
        long tokens =
                (mlp.tied() ? 1L : 2L) * shard.of(whole.vocabulary(), "tokens").count();
        long head = mtp ? 2L * whole.hidden() + attention + (sparse > 0 ? sparse : dense) : 0;
        return whole.hidden()
                * (own.deltaLayers() * delta
                        + own.attentionLayers() * attention
                        + mlp.denseLayers() * dense
                        + mlp.sparseLayers() * sparse
                        + tokens
                        + head);
    }

    void print(PrintWriter out) {
        out.printf("%nStates, KV and the memory above are those of each of the %d ranks.%n%n", size);
        Table weights = new Table("rank", "parameters", "at 16 bits", "at 8 bits");
        for (int rank = 0; rank < size; rank++) {
            long count = parameters.get(rank);
            weights.row(rank, (double) count, Figures.bytes(2 * count), Figures.bytes(count));
        }
        out.print(weights.text());
        out.printf(
                "%nexchange  %d all-reduces a round, of %s a row: %s with the largest tree, and %s sent by each rank on a ring%n",
                allReduces, Figures.bytes(rowBytes), Figures.bytes(roundBytes), Figures.bytes(sentBytes));
        out.printf("%nA projection of the time in all-reduces, from assumed links. Nothing here is measured.%n%n");
        Table links = new Table("link", "latency, us", "GB/s", "plain step, ms", "round, ms", "tokens to break even");
        projections.forEach(it -> links.row(
                it.link, it.latencyMicros, it.gigabytesPerSecond, it.plainMillis, it.roundMillis, it.breakEvenTokens));
        out.print(links.text());
    }
}
