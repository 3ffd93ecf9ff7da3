package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import uk.ac.manchester.tornado.api.KernelContext;

/** The launches of the TornadoVM back end, with the generated CUDA in place of each Java kernel. */
final class JavaPlan implements Plan {
    /** Every generated kernel starts with four pointers of TornadoVM's own. No kernel of ours uses them. */
    private static final List<Object> HIDDEN = List.of(0, 0, 0, 0);

    private final LoweredProgram lowered;
    private final Function<Launch, CudaKernel> kernels;

    record Array(DeviceArray array) implements Allocation {
        @Override
        public Buffer.Type type() {
            return array.type();
        }

        @Override
        public long header() {
            return array.bytes() - bytes();
        }

        @Override
        public long bytes() {
            return (long) array.length() * type().bytes();
        }

        @Override
        public byte[] contents() {
            if (array.role() == DeviceArray.Role.BUFFER) {
                return new byte[0];
            }
            try (Arena arena = Arena.ofConfined()) {
                MemorySegment whole = array.allocate(arena).getSegmentWithHeader();
                return whole.asSlice(header(), bytes()).toArray(ValueLayout.JAVA_BYTE);
            }
        }
    }

    JavaPlan(LoweredProgram lowered, Function<Launch, CudaKernel> kernels) {
        this.lowered = lowered;
        this.kernels = kernels;
    }

    @Override
    public Allocation array(Buffer buffer) {
        return new Array(lowered.array(buffer));
    }

    @Override
    public Allocation metadata() {
        return new Array(lowered.metadata());
    }

    @Override
    public List<Call> calls(Step step, BatchMetadata metadata) {
        return lowered.launches(step, lowered.bucket(metadata)).stream()
                .map(this::call)
                .toList();
    }

    Call call(Launch launch) {
        Stream<Object> own = launch.arguments().stream()
                .filter(argument -> !(argument instanceof KernelContext))
                .map(argument -> argument instanceof DeviceArray array ? new Array(array) : argument);
        return new Call(
                kernels.apply(launch),
                launch.grid(),
                Stream.concat(HIDDEN.stream(), own).toList());
    }
}
