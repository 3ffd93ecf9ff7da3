package io.github.treewy.model.internal.shard;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Attention;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Block;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Dense;
import io.github.treewy.model.internal.checkpoint.ModelWeights.GatedDelta;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Sparse;
import io.github.treewy.model.internal.shard.Shard.Range;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a rank's blocks out of a model's. What leads into a mixer or an MLP is cut by rows and what leads out of it by
 * columns, so each rank makes a partial sum of the result. Experts go to a rank whole.
 *
 * @param config the whole model's
 */
public record Sharder(Shard shard, Slicer slicer, ModelConfig config) {
    /** Embeddings and output heads stay as they are, since each pass cuts them by its own vocabulary. */
    public ModelWeights cut(ModelWeights model, boolean withMtp, @Nullable DflashConfig drafter) {
        ModelWeights.Mtp mtp = withMtp ? model.mtp() : null;
        return new ModelWeights(
                model.embedding(),
                model.blocks().stream()
                        .map(block -> block(block, config.attention()))
                        .toList(),
                model.finalNorm(),
                model.head(),
                mtp == null
                        ? null
                        : new ModelWeights.Mtp(
                                mtp.embeddingNorm(),
                                mtp.hiddenNorm(),
                                slicer.whole(mtp.fc()),
                                block(mtp.block(), config.attention()),
                                mtp.norm()),
                drafter == null ? null : dflash(Objects.requireNonNull(model.dflash()), drafter));
    }

    private ModelWeights.Dflash dflash(ModelWeights.Dflash weights, DflashConfig drafter) {
        List<Block> blocks = IntStream.range(0, weights.blocks().size())
                .mapToObj(layer ->
                        block(weights.blocks().get(layer), drafter.layers().get(layer)))
                .toList();
        return new ModelWeights.Dflash(
                weights.fc(), weights.contextNorm(), blocks, weights.norm(), weights.embedding(), weights.head());
    }

    private Block block(Block block, AttentionShape shape) {
        ModelWeights.Mixer mixer = switch (block.mixer()) {
            case GatedDelta delta -> gatedDelta(delta, config.delta());
            case Attention attention -> attention(attention, shape);
        };
        ModelWeights.Mlp mlp = switch (block.mlp()) {
            case Dense dense -> dense(dense);
            case Sparse sparse -> sparse(sparse);
        };
        return new Block(block.mixerNorm(), mixer, block.mlpNorm(), mlp);
    }

    private GatedDelta gatedDelta(GatedDelta mixer, DeltaShape shape) {
        Shard.Heads own = shard.heads(shape);
        List<Range> valueHeads = valueHeads(own, shape);
        List<Range> values =
                valueHeads.stream().map(heads -> heads.times(shape.dv())).toList();
        Range keys = own.groups().times(shape.dk());
        List<Range> channels = new ArrayList<>(List.of(keys, new Range(shape.keyWidth() + keys.first(), keys.count())));
        values.forEach(range -> channels.add(new Range(2 * shape.keyWidth() + range.first(), range.count())));
        return new GatedDelta(
                slicer.rows(mixer.qkv(), channels),
                slicer.rows(mixer.z(), values),
                slicer.rows(mixer.a(), valueHeads),
                slicer.rows(mixer.b(), valueHeads),
                Slicer.values(mixer.convolution(), channels, config.convolutionWidth()),
                Slicer.values(mixer.decayRate(), valueHeads, 1),
                Slicer.values(mixer.decayBias(), valueHeads, 1),
                mixer.norm(),
                slicer.columns(mixer.out(), values));
    }

    /** In the order that the rank's own shape expects, which is tiled if the model's is. */
    private static List<Range> valueHeads(Shard.Heads own, DeltaShape shape) {
        int key = own.groups().first();
        if (!shape.tiled()) {
            return List.of(new Range(shape.valueHeadOf(key, own.members().first()), own.count()));
        }
        return IntStream.range(own.members().first(), own.members().end())
                .mapToObj(member ->
                        new Range(shape.valueHeadOf(key, member), own.groups().count()))
                .toList();
    }

    private Attention attention(Attention mixer, AttentionShape shape) {
        Shard.Heads own = shard.heads(shape);
        Range heads = new Range(
                own.groups().first() * (shape.heads() / shape.kvHeads())
                        + own.members().first(),
                own.count());
        List<Range> kv = List.of(own.groups().times(shape.headDim()));
        return new Attention(
                slicer.rows(mixer.queryAndGate(), List.of(heads.times(shape.queryStride()))),
                slicer.rows(mixer.k(), kv),
                slicer.rows(mixer.v(), kv),
                mixer.queryNorm(),
                mixer.keyNorm(),
                slicer.columns(mixer.out(), List.of(heads.times(shape.headDim()))));
    }

    private Dense dense(Dense mlp) {
        List<Range> own =
                List.of(shard.inBlocks(mlp.down().columns(), mlp.down().type().blockValues(), "feed-forward channels"));
        return new Dense(slicer.rows(mlp.gate(), own), slicer.rows(mlp.up(), own), slicer.columns(mlp.down(), own));
    }

    private Sparse sparse(Sparse mlp) {
        return new Sparse(
                slicer.whole(mlp.router()),
                experts(mlp.gates()),
                experts(mlp.ups()),
                experts(mlp.downs()),
                mlp.active(),
                mlp.renormalise(),
                dense(mlp.shared()),
                slicer.whole(mlp.sharedGate()));
    }

    private List<Weight> experts(List<Weight> all) {
        Range own = shard.of(all.size(), "experts");
        return all.subList(own.first(), own.end()).stream().map(slicer::whole).toList();
    }
}
