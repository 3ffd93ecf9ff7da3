package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Finds the launches of a step. */
final class OpLowering {
    private OpLowering() {}

    static void lower(
            Program program, Step step, Emitter to, Bucket bucket, boolean staged, @Nullable StageVariant variant) {
        int index = 0;
        while (index < step.ops().size()) {
            Optional<Products> products = Products.at(program, step, index);
            if (products.isPresent()) {
                new WeightLowering(to, bucket).products(products.get());
                index += products.get().size();
            } else {
                lower(step.ops().get(index++), to, bucket, staged, variant);
            }
        }
    }

    private static void lower(Op op, Emitter to, Bucket bucket, boolean staged, @Nullable StageVariant variant) {
        RowLowering rows = new RowLowering(to, bucket);
        switch (op) {
            case Op.TreeDelta it -> {
                DeltaLowering delta = new DeltaLowering(to, bucket, it.shape(), it.rule(), it.rows(), it.states());
                if (staged) {
                    delta.staged(it.log(), variant);
                } else {
                    delta.fused(it.log(), variant);
                }
            }
            case Op.SnapshotDelta it ->
                new DeltaLowering(to, bucket, it.shape(), it.rule(), it.rows(), it.states()).snapshots();
            case Op.Embed it -> new WeightLowering(to, bucket).embed(it);
            case Op.MatMul it -> new WeightLowering(to, bucket).products(new Products(null, List.of(it), null));
            case Op.Experts it -> new WeightLowering(to, bucket).experts(it);
            case Op.TreeAttention it -> new AttentionLowering(to, bucket).attention(it);
            case Op.StoreKv it ->
                new AttentionLowering(to, bucket).store(it.shape(), it.k(), it.v(), it.keyNorm(), it.eps(), it.cache());
            case Op.Concat it -> new ConcatLowering(to, bucket).concat(it);
            case Op.AllReduce _ ->
                throw new IllegalArgumentException("a step is cut at its all-reduces before it is lowered");
            case Op.Gather it -> rows.gather(it);
            case Op.RmsNorm it -> rows.norm(it.in(), null, it.weight(), it.eps(), it.out(), it.column());
            case Op.GatedNorm it -> rows.norm(it.in(), it.gate(), it.weight(), it.eps(), it.out(), 0);
            case Op.SwiGlu it -> rows.swiGlu(it);
            case Op.GatedAdd it -> rows.gatedAdd(it);
            case Op.DeltaGates it -> rows.deltaGates(it);
            case Op.TreeConvolution it -> new ConvolutionLowering(to, bucket).convolution(it);
            case Op.TopK it -> new SamplingLowering(to, bucket).topK(it);
            case Op.Sample it -> new SamplingLowering(to, bucket).sample(it);
        }
    }
}
