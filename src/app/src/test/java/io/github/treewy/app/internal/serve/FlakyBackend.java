package io.github.treewy.app.internal.serve;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.function.Consumer;

/** The CPU back end as {@code --backend flaky}, whose calls fail when a test says so. */
public final class FlakyBackend implements Backend {
    static final String MESSAGE = "the device was lost";

    /** Runs before each call of an executable, with the method's name. */
    static volatile Consumer<String> hazard = _ -> {};

    @Override
    public String name() {
        return "flaky";
    }

    @Override
    public List<Device> devices() {
        return Backends.named("cpu").devices();
    }

    @Override
    public boolean hasGpu() {
        return false;
    }

    @Override
    public Executable load(Program program, Device device, BackendOptions options) {
        Executable real = Backends.named("cpu").load(program, device, options);
        return (Executable) Proxy.newProxyInstance(
                Executable.class.getClassLoader(), new Class<?>[] {Executable.class}, (_, method, arguments) -> {
                    boolean logits = method.getName().equals("read")
                            && ((Buffer) arguments[0]).name().endsWith("Logits");
                    if (!method.getName().equals("close")) {
                        hazard.accept(logits ? "logits" : method.getName());
                    }
                    return method.invoke(real, arguments);
                });
    }
}
