package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.lab.internal.compare.Origin;
import io.github.treewy.lab.internal.compare.Variant;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The compilers and the harness, around one scratch folder. What they build is kept until it is closed. */
final class Toolchain implements AutoCloseable {
    final Tools tools;
    final Scratch scratch = new Scratch();
    final JavaKernels javaKernels;
    final Harness harness;
    final Nvcc nvcc;
    private final Map<Origin, VariantKernel> variants = new ConcurrentHashMap<>();

    Toolchain(Tools tools) {
        this.tools = tools;
        javaKernels = new JavaKernels(tools, scratch);
        harness = new Harness(tools, scratch);
        nvcc = new Nvcc(tools, scratch);
    }

    /** Makes a user's kernel known under the origin that it returns. */
    Origin register(Variant variant) {
        Origin origin = Origin.of(variant);
        variants.put(origin, new VariantKernel(variant));
        return origin;
    }

    /** Null for one of our own origins. */
    @Nullable
    VariantKernel variant(Origin origin) {
        return variants.get(origin);
    }

    Plan plan(Origin origin, Program program) {
        VariantKernel variant = variant(origin);
        if (variant != null) {
            return variant.plan(program, javaKernels);
        }
        return origin.equals(Origin.HAND)
                ? new HandPlan(program)
                : new JavaPlan(
                        new LoweredProgram(program, Dialect.CUDA, origin.equals(Origin.JAVA_STAGED)), javaKernels::of);
    }

    Backends.Choice on(Origin origin, CudaDevice... devices) {
        return CudaExecutable.on(List.of(devices), program -> plan(origin, program));
    }

    @Override
    public void close() {
        javaKernels.close();
        scratch.close();
    }
}
