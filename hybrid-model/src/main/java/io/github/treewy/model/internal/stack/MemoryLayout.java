package io.github.treewy.model.internal.stack;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import org.jspecify.annotations.Nullable;

/**
 * The sizes of what a sequence holds, over all layers.
 *
 * <p>States and KV share one pool of frames. A frame is either one recurrent state or {@link #framePages()} KV pages.
 * Each sequence also has a slot of fp32 node rows: its log of k, u and g, and its convolution inputs.
 *
 * @param mtp whether the MTP head runs, and so has its own KV in every page
 * @param dflash the block drafter, if one runs; it has the same
 */
public record MemoryLayout(
        ModelConfig config,
        Speculation speculation,
        StateType type,
        boolean mtp,
        @Nullable DflashConfig dflash) {
    public MemoryLayout(ModelConfig config, Speculation speculation, StateType type, boolean mtp) {
        this(config, speculation, type, mtp, null);
    }

    public MemoryLayout with(Speculation trees) {
        return new MemoryLayout(config, trees, type, mtp, dflash);
    }

    /** The rows of a block drafter's pass over one sequence; 0 without one. */
    public int blockRows() {
        return dflash == null ? 0 : dflash.blockRows();
    }

    /** The same model and trees under another strategy. */
    public MemoryLayout with(CommitStrategy strategy) {
        return with(new Speculation(strategy, speculation.nodes(), speculation.height()));
    }

    public int taps() {
        return config.deltaLayers() == 0 ? 0 : config.convolutionWidth() - 1;
    }

    /** States that a running sequence holds. */
    public int states() {
        return config.deltaLayers() == 0 ? 0 : speculation.states();
    }

    public long stateElements() {
        return (long) config.deltaLayers() * config.delta().stateElements();
    }

    /** One committed state. */
    public long stateBytes() {
        return stateElements() * type.bytes();
    }

    /** Without a drafter's. */
    public long kvBytesPerToken() {
        return 2L * config.attentionLayers() * config.attention().kvWidth() * type.bytes();
    }

    private long kvElements() {
        return (config.attentionLayers() + (mtp ? 1L : 0)) * config.attention().pageElements()
                + (dflash == null ? 0 : dflash.pageElements());
    }

    /** A model with no attention has no pages, and its frames are not divided. */
    public long pageElements() {
        return kvElements() == 0 ? stateElements() : kvElements();
    }

    public long pageBytes() {
        return pageElements() * type.bytes();
    }

    public int framePages() {
        return Math.toIntExact(Math.max(1, Math.ceilDiv(stateElements(), pageElements())));
    }

    public long frameBytes() {
        return framePages() * pageBytes();
    }

    /** The pages that hold this many KV slots. */
    public int pagesFor(long slots) {
        return kvElements() == 0 ? 0 : Math.toIntExact(Math.ceilDiv(slots, AttentionShape.PAGE_TOKENS));
    }

    public int logRows() {
        return config.deltaLayers() == 0 ? 0 : speculation.logRows();
    }

    public long logRowElements() {
        return (long) config.deltaLayers() * config.delta().logElements();
    }

    public int windowRows() {
        return speculation.windowRows(taps());
    }

    public long windowRowElements() {
        return (long) config.deltaLayers() * config.delta().channels();
    }

    /** A sequence's node rows and convolution windows. */
    public long slotBytes() {
        return (logRows() * logRowElements() + windowRows() * windowRowElements()) * Float.BYTES;
    }

    /** All that a running sequence holds for its recurrent layers. */
    public long recurrentBytes() {
        return states() * stateBytes() + slotBytes();
    }
}
