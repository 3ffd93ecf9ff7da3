package io.github.treewy.lab.internal.compare;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.DeltaShape;
import java.util.List;
import java.util.ServiceLoader;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/**
 * Turns kernels into CUDA, compiles them and runs them with or without a GPU. Constructing one starts nothing. A method
 * that lacks a tool throws a {@link BadInputException} that says what to install.
 */
public interface CudaLab extends AutoCloseable {
    static CudaLab open() {
        return ServiceLoader.load(CudaLab.class, CudaLab.class.getClassLoader())
                .findFirst()
                .orElseThrow(CudaLab::missingSdk);
    }

    static BadInputException missingSdk() {
        return new BadInputException("turning the Java kernels into CUDA needs a TornadoVM SDK with the CUDA back end;"
                + " install one (`sdk list tornadovm` shows them) or set TORNADOVM_HOME");
    }

    /** Fails at once if {@link #compare} would lack a tool. */
    void requireTools();

    /**
     * Measures every kernel, and the user's variants, at the paper's shapes.
     *
     * @param files takes the relative path and the text of each .cu and .ptx
     */
    Comparison compare(List<Variant> variants, Consumer<String> progress, BiConsumer<String, String> files);

    /** A back end that runs the CUDA source on the host under every check of the harness, and throws at a fault. */
    Backends.Choice emulator(Origin origin);

    /** Fails at once if the stage, file or method of a variant is not there. */
    void requireFound(Variant variant);

    /** The TornadoVM back end on the same device, with a Java variant in place of its stage. */
    Backends.Choice withVariant(Backends.Choice tornado, Variant variant);

    /** Checks and counts one round with a variant in the host harness, and times it if there is an NVIDIA GPU. */
    MeasuredRound measure(Variant variant, DeltaShape shape, DraftTree tree);

    /** Stops its processes and deletes what it built. */
    @Override
    void close();
}
