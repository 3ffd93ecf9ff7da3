package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import io.github.treewy.tornado.internal.lowering.StageVariant;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.TornadoProfilerResult;
import uk.ac.manchester.tornado.api.exceptions.TornadoInternalError;

/** A program on a TornadoVM device. After one failure of the device its memory cannot be trusted, and every call fails. */
public final class TornadoExecutable implements Executable {
    private static final Logger LOG = LoggerFactory.getLogger(TornadoExecutable.class);

    private final OpenDevice device;
    private final LoweredProgram program;
    private final DeviceProgram loaded;

    /** The step whose results are on the host. */
    private @Nullable Job last;

    private @Nullable BadInputException failure;
    private boolean closed;

    public static TornadoExecutable load(Program program, Backend.Device device, BackendOptions options) {
        OpenDevice open = TornadoDevices.open(device);
        return new TornadoExecutable(
                program, new LoweredProgram(program, open.dialect(), options.stagedKernels()), null, open, options);
    }

    /** Loads a program that reads this one's weight matrices where they are, and must be closed first. */
    public TornadoExecutable loadBeside(Program other, BackendOptions options) {
        requireUsable();
        return new TornadoExecutable(
                other, LoweredProgram.beside(program, other, options.stagedKernels()), loaded, device, options);
    }

    /** Loads a program with a user's kernel in place of one stage. */
    public static TornadoExecutable loadWith(
            StageVariant variant, Program program, Backend.Device device, BackendOptions options) {
        OpenDevice open = TornadoDevices.open(device);
        return new TornadoExecutable(
                program, LoweredProgram.with(program, open.dialect(), variant), null, open, options);
    }

    private TornadoExecutable(
            Program source,
            LoweredProgram program,
            @Nullable DeviceProgram owner,
            OpenDevice device,
            BackendOptions options) {
        this.device = device;
        this.program = program;
        loaded = onDevice(() -> new DeviceProgram(device, source, program, owner));
        try {
            onDevice(() -> {
                loaded.load(source, options.cudaGraphs());
                // A CPU device shares the host's memory and compiles slowly, so there buckets wait for their first use.
                if (device.listed.gpu()) {
                    loaded.warm(source);
                }
            });
        } catch (RuntimeException | Error e) {
            close();
            throw e;
        }
    }

    /** Turns TornadoVM's profiler on. The listener gets the figures of each task graph right after it has run. */
    public void profile(Consumer<TornadoProfilerResult> listener) {
        loaded.profile(listener);
    }

    @Override
    public void run(Step step, BatchMetadata metadata) {
        last = onDevice(() -> loaded.run(step, metadata));
    }

    @Override
    public void write(Buffer buffer, long offset, float[] values) {
        requireRange(buffer, offset, values.length);
        last = null;
        onDevice(() -> loaded.write(buffer, offset, values));
    }

    @Override
    public void copy(Buffer pool, long from, long to, long count) {
        requireRange(pool, from, count);
        requireRange(pool, to, count);
        last = null;
        onDevice(() -> loaded.copy(pool, from, to, count));
    }

    @Override
    public void read(Buffer buffer, long offset, float[] into) {
        requireRange(buffer, offset, into.length);
        if (last != null && last.receipt.holds(buffer)) {
            last.receipt.read(last.output(), buffer, offset, into);
            return;
        }
        MemorySegment memory = onDevice(() -> loaded.download(buffer, offset, into.length));
        if (buffer.type() == Buffer.Type.BF16) {
            for (int i = 0; i < into.length; i++) {
                into[i] = Float.intBitsToFloat(memory.getAtIndex(ValueLayout.JAVA_SHORT, i) << Short.SIZE);
            }
        } else {
            MemorySegment.ofArray(into).copyFrom(memory);
        }
    }

    @Override
    public void read(Buffer buffer, long offset, int[] into) {
        requireRange(buffer, offset, into.length);
        if (last != null && last.receipt.holds(buffer)) {
            last.receipt.read(last.output(), buffer, offset, into);
        } else {
            MemorySegment.ofArray(into).copyFrom(onDevice(() -> loaded.download(buffer, offset, into.length)));
        }
    }

    private void onDevice(Runnable work) {
        onDevice(() -> {
            work.run();
            return true;
        });
    }

    private <T> T onDevice(Supplier<T> work) {
        requireUsable();
        synchronized (device) {
            try {
                return work.get();
            } catch (IllegalArgumentException callersFault) {
                throw callersFault;
            } catch (RuntimeException | LinkageError | TornadoInternalError e) {
                LOG.debug("{} failed", device, e);
                failure = device.explain(e);
                throw failure;
            }
        }
    }

    @Override
    public long allocatedBytes(Buffer buffer) {
        return HostArrays.sharedBytes(program.array(buffer));
    }

    @Override
    public long allocatedBytes() {
        return loaded.workingBytes();
    }

    /** The bytes of weight matrices that it uploaded itself. */
    public long ownMatrixBytes() {
        return program.matrices().stream()
                .filter(it -> !program.borrowed().contains(it))
                .mapToLong(DeviceArray::bytes)
                .sum();
    }

    private void requireRange(Buffer buffer, long offset, long count) {
        requireUsable();
        Objects.checkFromIndexSize(offset, count, buffer.elements());
    }

    private void requireUsable() {
        if (closed) {
            throw new IllegalStateException("the executable is closed");
        }
        if (failure != null) {
            throw new BadInputException(failure.kind(), String.valueOf(failure.getMessage()), failure);
        }
    }

    @Override
    public void close() {
        if (closed) {
            return;
        }
        closed = true;
        synchronized (device) {
            try {
                loaded.close();
            } catch (RuntimeException | TornadoInternalError e) {
                // A device that has failed may not take its memory back, and the first error is the one to show.
                if (failure == null) {
                    throw device.explain(e);
                }
                failure.addSuppressed(e);
            }
        }
    }
}
