package io.github.treewy.model.internal.stack;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.shard.Shard.Range;
import java.util.ArrayList;
import java.util.List;

/** Writes Qwen3.5's blocks as operations. Activations are named by role, so all layers share them. */
final class Layers {
    private final ModelConfig config;
    private final Share share;
    private final Pools pools;
    private final int rows;
    private final List<Op> ops = new ArrayList<>();
    private int deltaLayer;
    private int attentionLayer;

    Layers(Pools pools, int rows, Share share) {
        config = share.config();
        this.share = share;
        this.pools = pools;
        this.rows = rows;
    }

    /** The operations written since the last call. */
    List<Op> take() {
        List<Op> taken = List.copyOf(ops);
        ops.clear();
        return taken;
    }

    void add(Op op) {
        ops.add(op);
    }

    Buffer activation(String role, int width) {
        return Buffer.floats(role + width, rows, width);
    }

    /** The residual stream. */
    Buffer stream() {
        return activation("stream", config.hidden());
    }

    Share share() {
        return share;
    }

    /** Starts the stream. Of several ranks, each has the rows of some tokens. */
    void embed(Weight table) {
        Range own = share.shard().of(table.rows(), "tokens");
        if (share.ranks() != null) {
            clearStream();
        }
        add(new Op.Embed(share.tokens().rows(table, own.first(), own.count()), stream(), own.first(), table.rows()));
        sumStream();
    }

    void block(ModelWeights.Block block) {
        Buffer normed = norm(block.mixerNorm(), config.eps());
        switch (block.mixer()) {
            case ModelWeights.GatedDelta mixer -> gatedDelta(mixer, normed);
            case ModelWeights.Attention mixer ->
                attention(mixer, normed, config.attention(), config.eps(), pools.cache(attentionLayer++));
        }
        mlp(block, config.eps());
    }

    /** The stream after a norm. */
    Buffer norm(float[] weight, float eps) {
        Buffer normed = activation("normed", config.hidden());
        add(new Op.RmsNorm(stream(), weight, eps, normed, 0));
        return normed;
    }

    /** The second half of a block. */
    void mlp(ModelWeights.Block block, float eps) {
        Buffer normed = norm(block.mlpNorm(), eps);
        switch (block.mlp()) {
            case ModelWeights.Dense mlp -> addToStream(mlp.down(), swiGlu(mlp, normed));
            case ModelWeights.Sparse mlp -> experts(mlp, normed);
        }
    }

    private void gatedDelta(ModelWeights.GatedDelta mixer, Buffer in) {
        int layer = deltaLayer++;
        DeltaShape shape = config.delta();
        Buffer qkv = project(mixer.qkv(), in, "qkv");
        Buffer z = project(mixer.z(), in, "z");
        Buffer g = project(mixer.a(), in, "g");
        Buffer beta = project(mixer.b(), in, "beta");
        add(new Op.DeltaGates(g, beta, mixer.decayRate(), mixer.decayBias()));
        Buffer q = activation("q", shape.keyWidth());
        Buffer k = activation("k", shape.keyWidth());
        Buffer v = activation("v", shape.valueWidth());
        Buffer o = activation("o", shape.valueWidth());
        add(new Op.TreeConvolution(shape, qkv, mixer.convolution(), pools.windowOf(layer), q, k, v));
        Op.DeltaRows nodes = new Op.DeltaRows(q, k, v, g, beta, o, null);
        add(
                pools.layout().speculation().strategy() == CommitStrategy.STORE_ALL
                        ? new Op.SnapshotDelta(shape, Rule.GATED_DELTA, nodes, pools.state(layer))
                        : new Op.TreeDelta(shape, Rule.GATED_DELTA, nodes, pools.state(layer), pools.logOf(layer)));
        add(new Op.GatedNorm(o, z, mixer.norm(), config.eps(), v));
        addToStream(mixer.out(), v);
    }

    void attention(ModelWeights.Attention mixer, Buffer in, AttentionShape shape, float eps, Region cache) {
        Buffer query = project(mixer.queryAndGate(), in, "query");
        Buffer k = project(mixer.k(), in, "k");
        Buffer v = project(mixer.v(), in, "v");
        Buffer o = activation("o", shape.queryWidth());
        add(new Op.TreeAttention(shape, query, k, v, mixer.queryNorm(), mixer.keyNorm(), eps, cache, o));
        addToStream(mixer.out(), o);
    }

    private void experts(ModelWeights.Sparse mlp, Buffer in) {
        Buffer scores = project(mlp.router(), in, "scores");
        if (!keepsResidual()) {
            clearStream();
        }
        int first = share.shard().of(mlp.router().rows(), "experts").first();
        add(new Op.Experts(
                in, scores, mlp.gates(), mlp.ups(), mlp.downs(), mlp.active(), mlp.renormalise(), stream(), first));
        Buffer shared = project(mlp.shared().down(), swiGlu(mlp.shared(), in), "shared");
        add(new Op.GatedAdd(shared, project(mlp.sharedGate(), in, "sharedGate"), stream()));
        sumStream();
    }

    private Buffer swiGlu(ModelWeights.Dense mlp, Buffer in) {
        Buffer gate = project(mlp.gate(), in, "gate");
        add(new Op.SwiGlu(gate, project(mlp.up(), in, "up")));
        return gate;
    }

    Buffer project(Weight weight, Buffer in, String role) {
        Buffer out = activation(role, weight.rows());
        add(new Op.MatMul(weight, in, out, false, false));
        return out;
    }

    private void addToStream(Weight weight, Buffer in) {
        add(new Op.MatMul(weight, in, stream(), keepsResidual(), false));
        sumStream();
    }

    /** Rank 0 adds its part to the stream and the others replace theirs, so the sum holds the residual once. */
    private boolean keepsResidual() {
        return share.shard().rank() == 0;
    }

    /** From a buffer that nothing writes. */
    private void clearStream() {
        add(new Op.Concat(activation("zeros", config.hidden()), stream(), 0));
    }

    private void sumStream() {
        if (share.ranks() != null) {
            add(new Op.AllReduce(share.ranks(), stream()));
        }
    }
}
