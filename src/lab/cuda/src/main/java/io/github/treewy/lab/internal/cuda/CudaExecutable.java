package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.lab.internal.cuda.Plan.Allocation;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Function;

/** A plan on CUDA devices, as an executable, so that whatever drives a back end can drive CUDA source. */
final class CudaExecutable implements Executable {
    private final Plan plan;
    private final Lockstep devices;
    private RunLog lastRun = new RunLog(List.of(), "");

    private CudaExecutable(Program program, Plan plan, List<CudaDevice> devices) {
        this.plan = plan;
        this.devices = new Lockstep(devices);
        program.buffers().stream().map(plan::array).forEach(this.devices::id);
    }

    /** A back end that loads a program as the plan that {@code planner} makes of it. */
    static Backends.Choice on(List<CudaDevice> devices, Function<Program, Plan> planner) {
        Backend.Device only = new Backend.Device("cuda", "cuda", "CUDA source", false);
        Backend backend = new Backend() {
            @Override
            public String name() {
                return only.backend();
            }

            @Override
            public List<Device> devices() {
                return List.of(only);
            }

            @Override
            public boolean hasGpu() {
                return false;
            }

            @Override
            public Executable load(Program program, Device device, BackendOptions options) {
                return new CudaExecutable(program, planner.apply(program), devices);
            }
        };
        return new Backends.Choice(backend, only, BackendOptions.auto());
    }

    @Override
    public void run(Step step, BatchMetadata metadata) {
        devices.write(plan.metadata(), metadata.words());
        lastRun = devices.run(plan.calls(step, metadata));
    }

    RunLog lastRun() {
        return lastRun;
    }

    Allocation array(Buffer buffer) {
        return plan.array(buffer);
    }

    Lockstep devices() {
        return devices;
    }

    @Override
    public void write(Buffer buffer, long offset, float[] values) {
        ByteBuffer bytes = Lockstep.bytes(values.length * buffer.type().bytes());
        for (float value : values) {
            if (buffer.type() == Buffer.Type.BF16) {
                int bits = Float.floatToIntBits(value);
                bytes.putShort((short) ((bits + 0x7fff + ((bits >>> 16) & 1)) >>> 16));
            } else {
                bytes.putFloat(value);
            }
        }
        devices.write(array(buffer), offset * buffer.type().bytes(), bytes);
    }

    @Override
    public void read(Buffer buffer, long offset, float[] into) {
        ByteBuffer bytes = read(buffer, offset, into.length);
        for (int i = 0; i < into.length; i++) {
            into[i] =
                    buffer.type() == Buffer.Type.BF16 ? Float.intBitsToFloat(bytes.getShort() << 16) : bytes.getFloat();
        }
    }

    @Override
    public void read(Buffer buffer, long offset, int[] into) {
        read(buffer, offset, into.length).asIntBuffer().get(into);
    }

    @Override
    public void copy(Buffer pool, long from, long to, long count) {
        int size = pool.type().bytes();
        devices.copy(array(pool), from * size, to * size, count * size);
    }

    @Override
    public long allocatedBytes(Buffer buffer) {
        return array(buffer).header() + array(buffer).bytes();
    }

    @Override
    public long allocatedBytes() {
        return devices.allocatedBytes();
    }

    @Override
    public void close() {
        devices.close();
    }

    private ByteBuffer read(Buffer buffer, long offset, int count) {
        int size = buffer.type().bytes();
        return devices.read(array(buffer), offset * size, count * size);
    }
}
