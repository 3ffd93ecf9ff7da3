package io.github.treewy.model.internal.stack;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A model as a program of one or two passes. Both leave their rows, after the last norm, in one buffer, and an MTP row's
 * SOURCE names a row there: so the head follows the target, or itself, with no copy to the host.
 *
 * @param draft the pass of the MTP head or of the block drafter
 * @param states where the target leaves the outputs of the layers that a drafter reads, side by side
 */
public record LayerStack(
        Program program,
        Pass target,
        @Nullable Pass draft,
        @Nullable Buffer states) {
    /**
     * A step, with its logits and the likeliest tokens of each output row. A row of {@code scores} holds their
     * log-probabilities and then, if the pass samples, the results of {@link Op.Sample}, which so need no transfer of
     * their own.
     */
    public record Pass(Step step, Buffer logits, Buffer ids, Buffer scores, DraftVocabulary vocabulary) {}

    /**
     * What the passes report: so many candidates for each row, and for a draft pass, among which tokens.
     *
     * @param hiddenLayers whose outputs the target keeps. The last layer's is taken after the final norm
     */
    public record Heads(
            int targetCandidates, int draftCandidates, DraftVocabulary draftVocabulary, List<Integer> hiddenLayers) {
        public Heads(int targetCandidates, int draftCandidates, DraftVocabulary draftVocabulary) {
            this(targetCandidates, draftCandidates, draftVocabulary, List.of());
        }
    }

    public static LayerStack of(
            ModelWeights weights, Pools pools, Limits limits, Heads heads, Activations activations) {
        return of(weights, pools, limits, heads, activations, Share.whole(pools.layout()));
    }

    /** One rank's program, from its own blocks. Its passes score only its own tokens. */
    public static LayerStack of(
            ModelWeights weights, Pools pools, Limits limits, Heads heads, Activations activations, Share share) {
        ModelConfig config = share.config();
        Layers layers = new Layers(pools, limits.rows(), share);
        Buffer hidden = layers.activation("hidden", config.hidden());

        Buffer states = heads.hiddenLayers().isEmpty()
                ? null
                : layers.activation("states", heads.hiddenLayers().size() * config.hidden());
        layers.embed(weights.embedding());
        for (int layer = 0; layer < weights.blocks().size(); layer++) {
            layers.block(weights.blocks().get(layer));
            boolean last = layer == weights.blocks().size() - 1;
            if (last) {
                layers.add(new Op.RmsNorm(layers.stream(), weights.finalNorm(), config.eps(), hidden, 0));
            }
            for (int i = 0; states != null && i < heads.hiddenLayers().size(); i++) {
                if (heads.hiddenLayers().get(i) == layer) {
                    layers.add(new Op.Concat(last ? hidden : layers.stream(), states, i * config.hidden()));
                }
            }
        }
        DflashConfig blocks = share.dflash();
        DflashLayers dflash = blocks == null
                ? null
                : new DflashLayers(layers, pools, blocks, Objects.requireNonNull(weights.dflash()));
        if (dflash != null) {
            dflash.storeContext(Objects.requireNonNull(states));
        }
        Pass target = pass(
                "target",
                layers,
                hidden,
                weights.head(),
                DraftVocabulary.whole(config.vocabulary()),
                limits,
                heads.targetCandidates(),
                limits.samples());
        Weight head = weights.head();
        if (dflash != null) {
            dflash.predict(weights.embedding(), hidden);
            head = Objects.requireNonNullElse(dflash.weights().head(), head);
        } else if (pools.layout().mtp()) {
            mtp(layers, weights, config, hidden);
        } else {
            return new LayerStack(
                    new Program(limits, List.of(target.step()), pools.buffers(), activations), target, null, states);
        }
        Pass draft =
                pass("draft", layers, hidden, head, heads.draftVocabulary(), limits, heads.draftCandidates(), false);
        return new LayerStack(
                new Program(limits, List.of(target.step(), draft.step()), pools.buffers(), activations),
                target,
                draft,
                states);
    }

    private static void mtp(Layers layers, ModelWeights weights, ModelConfig config, Buffer hidden) {
        ModelWeights.Mtp head = Objects.requireNonNull(weights.mtp());
        Buffer joined = layers.activation("joined", 2 * config.hidden());
        layers.embed(weights.embedding());
        layers.add(new Op.RmsNorm(layers.stream(), head.embeddingNorm(), config.eps(), joined, 0));
        layers.add(new Op.Gather(hidden, layers.stream(), false));
        layers.add(new Op.RmsNorm(layers.stream(), head.hiddenNorm(), config.eps(), joined, config.hidden()));
        layers.add(new Op.MatMul(head.fc(), joined, layers.stream(), false, false));
        layers.block(head.block());
        layers.add(new Op.RmsNorm(layers.stream(), head.norm(), config.eps(), hidden, 0));
    }

    private static Pass pass(
            String name,
            Layers layers,
            Buffer hidden,
            Weight head,
            DraftVocabulary scored,
            Limits limits,
            int candidates,
            boolean samples) {
        DraftVocabulary vocabulary = scored.of(layers.share().shard());
        int outputs = limits.outputs();
        int kept = Math.min(candidates, vocabulary.size());
        Buffer picked = Buffer.floats("picked", outputs, head.columns());
        Buffer logits = Buffer.floats(name + "Logits", outputs, vocabulary.size());
        Buffer ids = new Buffer(name + "Ids", Buffer.Type.I32, outputs, kept);
        Buffer scores = Buffer.floats(name + "Scores", outputs, kept + (samples ? Op.Sample.columns(limits) : 0));
        layers.add(new Op.Gather(hidden, picked, true));
        int column = 0;
        for (DraftVocabulary.Run run : vocabulary.runs()) {
            layers.add(new Op.MatMul(
                    layers.share().tokens().rows(head, run.first(), run.count()), picked, logits, false, true, column));
            column += run.count();
        }
        layers.add(new Op.TopK(logits, ids, scores));
        if (samples) {
            layers.add(new Op.Sample(logits, ids, scores, kept));
        }
        return new Pass(new Step(name, layers.take(), List.of(ids, scores)), logits, ids, scores, vocabulary);
    }
}
