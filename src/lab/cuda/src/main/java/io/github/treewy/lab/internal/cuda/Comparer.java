package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.lab.internal.compare.Comparison;
import io.github.treewy.lab.internal.compare.CompiledKernel;
import io.github.treewy.lab.internal.compare.MeasuredProduct;
import io.github.treewy.lab.internal.compare.MeasuredRound;
import io.github.treewy.lab.internal.compare.Origin;
import io.github.treewy.lab.internal.compare.Variant;
import io.github.treewy.lab.internal.cuda.Harness.Mode;
import io.github.treewy.tornado.internal.lowering.Launch;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * One run of {@code treewy compare}: compile every kernel, count both sides' traffic, and time them if a GPU is there.
 */
final class Comparer {
    private final Toolchain chain;
    private final Consumer<String> progress;

    private final Map<String, CudaKernel> kernels = new TreeMap<>();

    private record Side(RoundCase job, Origin origin) {}

    Comparer(Toolchain chain, Consumer<String> progress) {
        this.chain = chain;
        this.progress = progress;
    }

    Comparison run(List<Variant> variants, BiConsumer<String, String> files) {
        String version = chain.tools.nvccVersion();
        List<Origin> own = variants.stream().map(chain::register).toList();
        List<Side> sides = RoundCase.ofThePaper().stream()
                .flatMap(job -> job.origins(own).stream().map(origin -> new Side(job, origin)))
                .toList();
        // A wrong variant ends the run before the long part.
        for (Variant variant : variants) {
            progress.accept("checking " + variant.label());
            check(variant, RoundCase.SMALL);
        }
        collectKernels(sides);
        List<CompiledKernel> compiled = new ArrayList<>();
        for (CudaKernel kernel : kernels.values()) {
            step("assembling", compiled.size(), kernels.size(), kernel.name());
            files.accept("kernels/" + kernel.name() + ".cu", kernel.source());
            files.accept("kernels/" + kernel.name() + ".ptx", Scratch.read(chain.nvcc.ptx(kernel)));
            compiled.add(chain.nvcc.assemble(kernel));
        }
        List<MeasuredRound> rounds = count(sides);

        Gpu gpu = gpu();
        GpuSession session = gpuSession(gpu);
        for (int i = 0; i < sides.size() && session.name() != null; i++) {
            Side side = sides.get(i);
            step("timing", i, sides.size(), side.origin() + ", " + side.job());
            rounds.set(i, rounds.get(i).timed(session.time(side.job(), side.origin())));
        }
        List<MeasuredProduct> products = new ArrayList<>();
        List<String> failures = new ArrayList<>();
        for (MeasuredProduct product : countProducts()) {
            products.add(session.name() == null ? product : timed(product, gpu, failures));
        }
        return new Comparison(
                version, session.name(), session.outcome() + String.join("", failures), rounds, products, compiled);
    }

    /** One variant alone. */
    MeasuredRound measure(Variant variant, RoundCase job) {
        Origin origin = chain.register(variant);
        check(variant, RoundCase.SMALL);
        MeasuredRound round = count(List.of(new Side(job, origin))).getFirst();
        GpuSession session = gpuSession(gpu());
        if (session.name() == null) {
            return round;
        }
        List<MeasuredRound.Time> times = session.time(job, origin);
        if (times.isEmpty()) {
            throw variant.rejected("failed on the GPU. " + session.outcome(), null);
        }
        return round.timed(times);
    }

    private List<MeasuredProduct> countProducts() {
        record Job(ProductCase product, Origin origin) {}
        List<Job> jobs = ProductCase.ofTheSmallestModel().stream()
                .flatMap(product -> Stream.of(new Job(product, Origin.JAVA), new Job(product, Origin.HAND)))
                .toList();
        CudaDevice counter = chain.harness.device(Mode.TRAFFIC);
        ParallelJobs<Job, MeasuredProduct> runs = ParallelJobs.ofOwnCores(job ->
                job.product().measure(job.product().on(chain, job.origin(), counter), job.origin()));
        jobs.forEach(runs::start);
        List<MeasuredProduct> products = new ArrayList<>();
        for (Job job : jobs) {
            step("running on the host", products.size(), jobs.size(), job.origin() + ", " + job.product());
            products.add(runs.get(job));
        }
        return products;
    }

    /** What fails on the GPU is reported and not timed. */
    private MeasuredProduct timed(MeasuredProduct product, Gpu gpu, List<String> failures) {
        ProductCase job = new ProductCase(product.height(), product.columns(), product.rows());
        progress.accept("timing " + product.origin() + ", " + job);
        try {
            return product.timed(job.time(job.on(chain, product.origin(), gpu), Timer.FULL));
        } catch (RuntimeException e) {
            failures.add(" NOT TIMED, " + product.origin() + ", " + job + ": " + e.getMessage() + ".");
            return product;
        }
    }

    private Gpu gpu() {
        return new Gpu(chain.tools, chain.scratch, chain.harness, chain.nvcc);
    }

    private GpuSession gpuSession(Gpu gpu) {
        return new GpuSession(
                chain, gpu, Timer.FULL, () -> BackendOptions.named("tornado").withDevice("cuda:0"));
    }

    /** Runs a variant under every check of the harness. */
    private void check(Variant variant, RoundCase job) {
        CudaDevice[] watchers =
                Arrays.stream(Mode.values()).map(chain.harness::device).toArray(CudaDevice[]::new);
        double error;
        try (DeltaRig rig = new DeltaRig(chain.on(Origin.of(variant), watchers), job.setup(1))) {
            error = job.check(rig, () -> {});
        } catch (IllegalStateException e) {
            throw variant.rejected(
                    "did not compile or run: " + e.getMessage()
                            + (e.getCause() instanceof ChildProcess.Failure failure ? ": " + failure.getMessage() : ""),
                    e);
        }
        requireRight(variant, job, error);
    }

    private static void requireRight(Variant variant, RoundCase job, double error) {
        if (!(error <= RoundCase.TOLERANCE)) {
            throw variant.rejected("differs from the fp64 reference by " + error + " on " + job, null);
        }
    }

    /** nvcc starts on each kernel while TornadoVM works on the next. */
    private void collectKernels(List<Side> sides) {
        for (Side side : sides) {
            if (side.origin.equals(Origin.HAND) || chain.variant(side.origin) != null) {
                Program program = side.job.setup(1).program();
                chain.plan(side.origin, program)
                        .calls(program.steps().getFirst(), new BatchMetadata(program.limits()))
                        .forEach(call -> add(call.kernel()));
            }
        }
        ProductCase.ofTheSmallestModel()
                .forEach(job -> HandProducts.tuned(job).kernels().forEach(this::add));
        List<Launch> launches = KernelCatalogue.launches();
        for (int i = 0; i < launches.size(); i++) {
            step("generating CUDA", i, launches.size(), launches.get(i).variant());
            add(chain.javaKernels.of(launches.get(i)));
        }
    }

    private void add(CudaKernel kernel) {
        kernels.put(kernel.name(), kernel);
        chain.nvcc.start(kernel);
    }

    private List<MeasuredRound> count(List<Side> sides) {
        List<MeasuredRound> rounds = new ArrayList<>();
        CudaDevice counter = chain.harness.device(Mode.TRAFFIC);
        ParallelJobs<Side, MeasuredRound> runs =
                ParallelJobs.ofOwnCores(side -> side.job().measure(chain.on(side.origin(), counter), side.origin()));
        sides.forEach(runs::start);
        for (Side side : sides) {
            step("running on the host", rounds.size(), sides.size(), side.origin() + ", " + side.job());
            rounds.add(runs.get(side));
            VariantKernel variant = chain.variant(side.origin);
            if (variant != null) {
                requireRight(variant.variant(), side.job, rounds.getLast().error());
            }
        }
        return rounds;
    }

    private void step(String phase, int done, int all, String what) {
        progress.accept(phase + " " + (done + 1) + "/" + all + ": " + what);
    }
}
