package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import java.util.Arrays;
import java.util.List;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Times jobs on a GPU, each only after it has given the right answer there.
 *
 * @param poolBytes how much state a run passes over. With enough layers of it, no state is still in the L2 cache when
 *     its turn comes again, as in a model
 * @param runs of all layers, in the warm-up and in each sample
 */
record Timer(long poolBytes, int samples, int runs) {
    static final Timer FULL = new Timer(256 << 20, 15, 20);

    private static final int FEWEST_LAYERS = 8;
    private static final int MOST_LAYERS = 64;

    /** The device's clock, around launches by {@code gpu.cpp}. Both sides pay the same for a launch. */
    List<Time> inLauncher(RoundCase job, Backends.Choice launcher) {
        try (DeltaRig rig = warmed(job, launcher)) {
            CudaExecutable executable = (CudaExecutable) rig.executable();
            return Stream.of(false, true)
                    .map(graphs -> {
                        String micros = executable
                                .devices()
                                .ask("time " + (graphs ? 1 : 0) + " " + runs + " " + samples + " " + runs);
                        return summary(
                                "cuda",
                                graphs,
                                rig,
                                Arrays.stream(micros.split(" ", -1)).mapToDouble(Double::parseDouble));
                    })
                    .toList();
        }
    }

    /** The host's clock, around whole rounds of the product's back end, with the upload of the batch metadata. */
    Time inTornado(RoundCase job, Backends.Choice backend) {
        try (DeltaRig rig = warmed(job, backend)) {
            DoubleStream micros = IntStream.range(0, samples).mapToDouble(_ -> {
                long start = System.nanoTime();
                repeat(job, rig, runs);
                return (System.nanoTime() - start) / 1e3 / runs;
            });
            return summary("tornadovm", backend.options().cudaGraphs(), rig, micros);
        }
    }

    private DeltaRig warmed(RoundCase job, Backends.Choice choice) {
        long layerBytes = job.stateBytes() * job.setup(1).statesEach();
        DeltaRig rig = new DeltaRig(choice, job.setup(Math.clamp(poolBytes / layerBytes, FEWEST_LAYERS, MOST_LAYERS)));
        try {
            double error = job.check(rig, () -> {});
            if (!(error <= RoundCase.TOLERANCE)) {
                throw new IllegalStateException(job + " is off by " + error + " on the device");
            }
            // The second round is the first with a path to commit.
            repeat(job, rig, Math.max(2, runs));
            return rig;
        } catch (RuntimeException e) {
            rig.close();
            throw e;
        }
    }

    private static void repeat(RoundCase job, DeltaRig rig, int times) {
        for (int i = 0; i < times; i++) {
            job.play(rig);
        }
    }

    private static Time summary(String launcher, boolean graphs, DeltaRig rig, DoubleStream micros) {
        double[] sorted = micros.map(all -> all / rig.setup().layers()).sorted().toArray();
        return new Time(launcher, graphs, sorted[sorted.length / 2], sorted[0]);
    }
}
