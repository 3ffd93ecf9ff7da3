package io.github.treewy.app.internal.cli;

import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import org.slf4j.LoggerFactory;

/**
 * The stream for results. TornadoVM's CUDA library prints every error of the driver to descriptor 1, hundreds for one
 * lost device. So where it may be loaded, results move to a descriptor of their own, and those lines go to the
 * standard error if the log is at debug level.
 */
@SuppressWarnings("restricted")
public final class StandardOutput extends OutputStream {
    private static final int OUT = 1;
    private static final int ERR = 2;
    private static final int WRITE_ONLY = 1;

    private final MethodHandle function = Linker.nativeLinker()
            .downcallHandle(FunctionDescriptor.of(
                    ValueLayout.JAVA_INT, ValueLayout.JAVA_LONG, ValueLayout.JAVA_LONG, ValueLayout.JAVA_LONG));
    private final int descriptor = call("dup", OUT, 0, 0);

    private StandardOutput() {
        try (Arena arena = Arena.ofConfined()) {
            boolean debug = LoggerFactory.getLogger(StandardOutput.class).isDebugEnabled();
            call(
                    "dup2",
                    debug ? ERR : call("open", arena.allocateFrom("/dev/null").address(), WRITE_ONLY, 0),
                    OUT,
                    0);
        }
    }

    public static OutputStream open() {
        boolean noisy = ModuleLayer.boot().findModule("tornado.drivers.cuda").isPresent()
                && System.getProperty("os.name").equals("Linux");
        return noisy ? new StandardOutput() : new FileOutputStream(FileDescriptor.out);
    }

    @Override
    public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment copy = arena.allocate(length);
            MemorySegment.copy(bytes, offset, copy, ValueLayout.JAVA_BYTE, 0, length);
            for (int done = 0; done < length; ) {
                int written = call("write", descriptor, copy.address() + done, length - done);
                if (written < 0) {
                    throw new IOException("the standard output is closed or full");
                }
                done += written;
            }
        }
    }

    private int call(String name, long first, long second, long third) {
        try {
            return (int)
                    function.invokeExact(Linker.nativeLinker().defaultLookup().findOrThrow(name), first, second, third);
        } catch (Throwable e) {
            throw new IllegalStateException(name + " could not be called", e);
        }
    }
}
