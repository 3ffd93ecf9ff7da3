package io.github.treewy.lab.internal.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.lab.internal.cuda.Harness.Mode;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import io.github.treewy.tornado.internal.lowering.Receipt;
import io.github.treewy.tornado.internal.lowering.TransferLaunches;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The generated CUDA of the kernels that serve the host, which the conformance suite's steps never launch. */
class GeneratedTransfersTest {
    @ParameterizedTest
    @EnumSource(StateType.class)
    void writesAndCopiesReachTheirRangeOfAPool(StateType type) {
        Buffer pool = new Buffer("pool", Buffer.Type.of(type), 1, 9);
        Program program = program(List.of(), List.of(pool));
        try (Rig rig = new Rig(program)) {
            ByteBuffer values = Lockstep.bytes(16)
                    .putFloat(7)
                    .putFloat(0x1.01p0f)
                    .putFloat(-0x1.03p0f)
                    .putFloat(96);
            rig.devices.write(new JavaPlan.Array(rig.transfers.staging()), 0, values);
            rig.request(rig.transfers.writeRequest(pool, 1, 3, 7), rig.transfers.writes());
            rig.request(rig.transfers.copyRequest(pool, 1, 6, 3), rig.transfers.copies());
            rig.run(List.of(rig.transfers.idle()));

            ByteBuffer stored = rig.devices.read(rig.plan.array(pool), 0, (int) pool.bytes());
            boolean narrow = type == StateType.BF16;
            float[] read = new float[9];
            for (int i = 0; i < read.length; i++) {
                read[i] = narrow ? Float.intBitsToFloat(stored.getShort() << 16) : stored.getFloat();
            }
            float a = narrow ? 1 : 0x1.01p0f;
            float b = narrow ? -0x1.04p0f : -0x1.03p0f;
            assertThat(read).containsExactly(0, a, b, 96, 0, 0, a, b, 96);
        }
    }

    @Test
    void idsArePublishedExactlyWithTheLaunchCount() {
        Buffer result = new Buffer("result", Buffer.Type.I32, 1, 300);
        Program program = program(List.of(result), List.of());
        try (Rig rig = new Rig(program)) {
            int[] words =
                    IntStream.range(0, 300).map(i -> (i - 150) * 7_000_001).toArray();
            rig.devices.write(rig.plan.array(result), words);
            rig.run(rig.transfers.publishing(program.steps().getFirst()));

            Receipt receipt = rig.transfers.receipt(List.of(result));
            MemorySegment contents =
                    Arena.ofAuto().allocate(4L * receipt.array().length(), 4);
            contents.copyFrom(MemorySegment.ofBuffer(
                    rig.devices.read(new JavaPlan.Array(receipt.array()), 0, (int) contents.byteSize())));
            int[] read = new int[words.length];
            receipt.read(contents, result, 0, read);
            assertThat(read).isEqualTo(words);
            assertThat(contents.get(ValueLayout.JAVA_FLOAT, 0)).as("launches").isEqualTo(1);
        }
    }

    private static Program program(List<Buffer> results, List<Buffer> pools) {
        return new Program(new Limits(1, 1, 1, 0, 0, 0, 0), List.of(new Step("step", List.of(), results)), pools);
    }

    private static final class Rig implements AutoCloseable {
        final JavaPlan plan;
        final TransferLaunches transfers;
        final Lockstep devices;

        Rig(Program program) {
            Toolchain chain = Installed.cudaBackEnd();
            LoweredProgram lowered = new LoweredProgram(program, Dialect.CUDA, false);
            plan = new JavaPlan(lowered, chain.javaKernels::of);
            transfers = new TransferLaunches(program, lowered);
            devices = new Lockstep(
                    Arrays.stream(Mode.values()).map(chain.harness::device).toList());
        }

        void request(int[] request, List<Launch> launches) {
            devices.write(new JavaPlan.Array(transfers.request()), request);
            run(launches);
        }

        void run(List<Launch> launches) {
            devices.run(launches.stream().map(plan::call).toList());
        }

        @Override
        public void close() {
            devices.close();
        }
    }
}
