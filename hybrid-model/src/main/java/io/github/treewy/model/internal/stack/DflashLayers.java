package io.github.treewy.model.internal.stack;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * Writes a DFlash drafter as operations. The keys and values of its context are made in the target's own step, for every
 * row, and are committed as the target's are. So they are whole after a rest, a preemption or a hit in the prefix cache.
 */
record DflashLayers(Layers layers, Pools pools, DflashConfig config, ModelWeights.Dflash weights) {
    /** From the target's hidden states to the drafter's KV. */
    void storeContext(Buffer states) {
        layers.add(new Op.MatMul(weights.fc(), states, layers.stream(), false, false));
        Buffer context = layers.norm(weights.contextNorm(), config.eps());
        List<Op> stores = new ArrayList<>();
        for (int layer = 0; layer < weights.blocks().size(); layer++) {
            ModelWeights.Attention mixer = attention(layer);
            stores.add(new Op.StoreKv(
                    config.layers().get(layer),
                    layers.project(mixer.k(), context, "k of layer " + layer + ", "),
                    layers.project(mixer.v(), context, "v of layer " + layer + ", "),
                    mixer.keyNorm(),
                    config.eps(),
                    cache(layer)));
        }
        stores.forEach(layers::add);
    }

    /** From a block's tokens to its normed rows. */
    void predict(Weight targetEmbedding, Buffer hidden) {
        layers.embed(Objects.requireNonNullElse(weights.embedding(), targetEmbedding));
        for (int layer = 0; layer < weights.blocks().size(); layer++) {
            ModelWeights.Block block = weights.blocks().get(layer);
            Buffer normed = layers.norm(block.mixerNorm(), config.eps());
            layers.attention(attention(layer), normed, config.layers().get(layer), config.eps(), cache(layer));
            layers.mlp(block, config.eps());
        }
        layers.add(new Op.RmsNorm(layers.stream(), weights.norm(), config.eps(), hidden, 0));
    }

    private ModelWeights.Attention attention(int layer) {
        return (ModelWeights.Attention) weights.blocks().get(layer).mixer();
    }

    private Region cache(int layer) {
        return pools.blockCache(
                layer, Objects.requireNonNull(pools.layout().dflash()).layers().get(layer));
    }
}
