package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.checkpoint.Architecture.Experts;
import io.github.treewy.model.internal.checkpoint.Architecture.Layer;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Attention;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Block;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Dense;
import io.github.treewy.model.internal.checkpoint.ModelWeights.GatedDelta;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Mtp;
import io.github.treewy.model.internal.checkpoint.ModelWeights.Sparse;
import io.github.treewy.model.internal.tensor.MatrixStack;
import io.github.treewy.model.internal.tensor.StoredMatrix;
import io.github.treewy.model.internal.tensor.StoredTensor;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Arranges any format's tensors as {@link ModelWeights}. */
final class WeightLoader {
    /** Where a format keeps the embedding and final norm, the output head, each block, and the MTP head's two halves. */
    record Layout(Scope model, Scope head, IntFunction<Scope> blocks, Scope mtp, Scope mtpBlock) {}

    private final Architecture architecture;
    private final ModelConfig config;
    private final int hidden;
    private final Function<MatrixStack, List<Weight>> place;

    /** {@code place} puts matrices where the kernels can read them. */
    WeightLoader(Architecture architecture, Function<MatrixStack, List<Weight>> place) {
        this.architecture = architecture;
        this.place = place;
        config = architecture.config();
        hidden = config.hidden();
    }

    ModelWeights load(Layout layout) {
        // Of two tied tensors, safetensors' save_model keeps the head.
        boolean headAlone = architecture.tied() && !layout.model.has(Part.EMBEDDING) && layout.head.has(Part.HEAD);
        MatrixStack stored = headAlone
                ? layout.head.matrix(Part.HEAD, config.vocabulary(), hidden)
                : layout.model.matrix(Part.EMBEDDING, config.vocabulary(), hidden);
        Weight embedding = place.apply(stored).getFirst();
        List<Block> blocks = new ArrayList<>();
        for (Layer layer : architecture.layers()) {
            blocks.add(block(layout.blocks.apply(blocks.size()), layer));
        }
        // In a GGUF, the MTP head's block follows the last layer.
        Scope beyond = layout.blocks.apply(blocks.size());
        if (beyond.has(Part.MIXER_NORM) && !beyond.has(Part.MTP_FC)) {
            throw new BadInputException(beyond.table().source() + " holds " + beyond.name(Part.MIXER_NORM)
                    + ", but its config has " + blocks.size() + " layers; " + StoredTensor.MISMATCH_REMEDY);
        }
        float[] finalNorm = layout.model.norm(Part.FINAL_NORM, hidden);
        return new ModelWeights(
                embedding, List.copyOf(blocks), finalNorm, head(layout.head, stored, embedding), mtp(layout));
    }

    /** As in transformers, a head that the file holds is used even where the config ties it. */
    private Weight head(Scope scope, MatrixStack storedEmbedding, Weight embedding) {
        if (architecture.tied() && !scope.has(Part.HEAD)) {
            return embedding;
        }
        MatrixStack head = scope.matrix(Part.HEAD, config.vocabulary(), hidden);
        boolean same = head.type() == embedding.type()
                && storedEmbedding.inPlace().isPresent()
                && head.inPlace()
                        .filter(found -> found.getFirst().data().mismatch(embedding.data()) < 0)
                        .isPresent();
        return same ? embedding : place.apply(head).getFirst();
    }

    @Nullable
    Mtp mtp(Layout layout) {
        Scope scope = layout.mtp;
        if (!scope.has(Part.MTP_FC)) {
            return null;
        }
        boolean sparse = architecture.experts() != null && !layout.mtpBlock.has(Part.GATE);
        return new Mtp(
                scope.norm(Part.MTP_EMBEDDING_NORM, hidden),
                scope.norm(Part.MTP_HIDDEN_NORM, hidden),
                matrix(scope, Part.MTP_FC, hidden, 2 * hidden),
                block(layout.mtpBlock, new Layer(true, sparse)),
                scope.gguf() && !scope.has(Part.MTP_NORM)
                        ? layout.model.norm(Part.FINAL_NORM, hidden)
                        : scope.norm(Part.MTP_NORM, hidden));
    }

    private Block block(Scope scope, Layer layer) {
        Experts experts = architecture.experts();
        return new Block(
                scope.norm(Part.MIXER_NORM, hidden),
                layer.attention() ? attention(scope) : gatedDelta(scope),
                scope.norm(Part.MLP_NORM, hidden),
                layer.sparse() && experts != null
                        ? sparse(scope, experts)
                        : dense(scope, Part.GATE, Part.UP, Part.DOWN, architecture.feedForward()));
    }

    private Attention attention(Scope scope) {
        AttentionShape shape = config.attention();
        return new Attention(
                matrix(scope, Part.QUERY, 2 * shape.queryWidth(), hidden),
                matrix(scope, Part.KEY, shape.kvWidth(), hidden),
                matrix(scope, Part.VALUE, shape.kvWidth(), hidden),
                rotaryNorm(scope, Part.QUERY_NORM),
                rotaryNorm(scope, Part.KEY_NORM),
                matrix(scope, Part.ATTENTION_OUT, hidden, shape.queryWidth()));
    }

    /** YaRN's attention factor multiplies what RoPE turns, and so it can multiply the norm that comes before. */
    private float[] rotaryNorm(Scope scope, Part part) {
        AttentionShape shape = config.attention();
        float[] factors = scope.norm(part, shape.headDim());
        for (int i = 0; i < shape.rotaryDim(); i++) {
            factors[i] *= (float) shape.ropeScaling().attentionFactor();
        }
        return factors;
    }

    private GatedDelta gatedDelta(Scope scope) {
        DeltaShape shape = config.delta();
        int groupWidth = shape.group() * shape.dv();
        Weight qkvz = scope.has(Part.QKVZ)
                ? deinterleave(scope, Part.QKVZ, shape.dk(), shape.dk(), groupWidth, groupWidth)
                : null;
        Weight ba = scope.has(Part.BA) ? deinterleave(scope, Part.BA, shape.group(), shape.group()) : null;
        return new GatedDelta(
                projection(scope, Part.QKV, qkvz, 0, shape.channels()),
                projection(scope, Part.Z, qkvz, shape.channels(), shape.valueWidth()),
                projection(scope, Part.A, ba, shape.valueHeads(), shape.valueHeads()),
                projection(scope, Part.B, ba, 0, shape.valueHeads()),
                scope.convolution(shape.channels(), config.convolutionWidth()),
                scope.decayRates(shape.valueHeads()),
                scope.decayBiases(shape.valueHeads()),
                scope.vector(Part.DELTA_NORM, shape.dv()),
                matrix(scope, Part.DELTA_OUT, hidden, shape.valueWidth()));
    }

    private Weight projection(Scope scope, Part part, @Nullable Weight fused, int firstRow, int rows) {
        return fused == null ? matrix(scope, part, rows, hidden) : fused.slice(firstRow, rows);
    }

    /** Rows {@code [key head][section]} become {@code [section][key head]}. Whole rows move, so any type will do. */
    private Weight deinterleave(Scope scope, Part part, int... sections) {
        int heads = config.delta().keyHeads();
        int headRows = Arrays.stream(sections).sum();
        MatrixStack fused = scope.matrix(part, heads * headRows, hidden);
        IntStream.Builder sources = IntStream.builder();
        int firstRow = 0;
        for (int rows : sections) {
            for (int head = 0; head < heads; head++) {
                IntStream.range(head * headRows + firstRow, head * headRows + firstRow + rows)
                        .forEach(sources);
            }
            firstRow += rows;
        }
        StoredMatrix reordered =
                fused.matrices().getFirst().withRows(sources.build().toArray());
        return place.apply(new MatrixStack(fused.type(), fused.rows(), hidden, List.of(reordered)))
                .getFirst();
    }

    private Weight matrix(Scope scope, Part part, int rows, int columns) {
        return place.apply(scope.matrix(part, rows, columns)).getFirst();
    }

    private Dense dense(Scope scope, Part gate, Part up, Part down, int width) {
        return new Dense(
                matrix(scope, gate, width, hidden),
                matrix(scope, up, width, hidden),
                matrix(scope, down, hidden, width));
    }

    private Sparse sparse(Scope scope, Experts experts) {
        Weight router = matrix(scope, Part.ROUTER, experts.count(), hidden);
        return new Sparse(
                router,
                expertInputs(scope, experts, Part.EXPERT_GATES, 0),
                expertInputs(scope, experts, Part.EXPERT_UPS, experts.width()),
                place.apply(scope.experts(Part.EXPERT_DOWNS, experts.count(), hidden, experts.width())),
                experts.active(),
                experts.renormalise(),
                dense(scope, Part.SHARED_GATE, Part.SHARED_UP, Part.SHARED_DOWN, experts.sharedWidth()),
                matrix(scope, Part.SHARED_ROUTER, 1, hidden));
    }

    private List<Weight> expertInputs(Scope scope, Experts experts, Part part, int firstFusedRow) {
        if (!scope.has(Part.EXPERT_GATES_UPS)) {
            return place.apply(scope.experts(part, experts.count(), experts.width(), hidden));
        }
        return place.apply(scope.experts(Part.EXPERT_GATES_UPS, experts.count(), 2 * experts.width(), hidden)).stream()
                .map(fused -> fused.slice(firstFusedRow, experts.width()))
                .toList();
    }
}
