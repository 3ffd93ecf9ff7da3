package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.lab.internal.compare.Comparison;
import io.github.treewy.lab.internal.compare.CudaLab;
import io.github.treewy.lab.internal.compare.MeasuredRound;
import io.github.treewy.lab.internal.compare.Origin;
import io.github.treewy.lab.internal.compare.Variant;
import io.github.treewy.lab.internal.cuda.Harness.Mode;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The service behind {@code treewy compare}, with the tools that this process's environment leads to. */
public final class TornadoCudaLab implements CudaLab {
    private final Tools tools = new Tools(System.getenv());
    private @Nullable Toolchain chain;

    @Override
    public void requireTools() {
        tools.sdk();
        tools.hostCompiler();
        tools.nvccVersion();
    }

    @Override
    public Comparison compare(List<Variant> variants, Consumer<String> progress, BiConsumer<String, String> files) {
        return new Comparer(chain(), progress).run(variants, files);
    }

    @Override
    public void requireFound(Variant variant) {
        var _ = new VariantKernel(variant);
    }

    @Override
    public Backends.Choice withVariant(Backends.Choice tornado, Variant variant) {
        return new VariantKernel(variant).on(tornado);
    }

    @Override
    public MeasuredRound measure(Variant variant, DeltaShape shape, DraftTree tree) {
        requireTools();
        return new Comparer(chain(), _ -> {}).measure(variant, new RoundCase(CommitStrategy.RECONSTRUCT, shape, tree));
    }

    @Override
    public Backends.Choice emulator(Origin origin) {
        tools.hostCompiler();
        if (!origin.equals(Origin.HAND)) {
            tools.sdk();
        }
        return chain().on(
                        origin,
                        Arrays.stream(Mode.values())
                                .map(chain().harness::device)
                                .toArray(CudaDevice[]::new));
    }

    @Override
    public synchronized void close() {
        if (chain != null) {
            chain.close();
            chain = null;
        }
    }

    private synchronized Toolchain chain() {
        if (chain == null) {
            chain = new Toolchain(tools);
        }
        return chain;
    }
}
