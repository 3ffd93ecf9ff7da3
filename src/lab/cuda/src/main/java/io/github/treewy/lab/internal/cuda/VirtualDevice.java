package io.github.treewy.lab.internal.cuda;

import io.github.treewy.tornado.internal.lowering.Grid;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.runtime.TornadoSettings;
import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.lang.foreign.Arena;
import java.lang.reflect.Method;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.GridScheduler;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.TornadoExecutionPlan;

/**
 * The JVM in which TornadoVM's CUDA back end compiles for its virtual device, which takes the place of every real one.
 * A request is a kernel's name (a user's is {@code Class::method}), its threads and its compiled-in integers. The
 * answer is the source, in Base64.
 */
final class VirtualDevice {
    private final Map<String, Method> kernels = KernelMethods.all();
    private int requests;

    private VirtualDevice() {}

    public static void main(String[] args) throws Throwable {
        TornadoSettings.apply();
        PrintStream answers = System.out;
        // TornadoVM prints the source to standard output.
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        System.setOut(new PrintStream(printed, true, StandardCharsets.UTF_8));
        VirtualDevice device = new VirtualDevice();
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        try {
            for (String line = in.readLine(); line != null; line = in.readLine()) {
                printed.reset();
                device.compile(List.of(line.split(" ", -1)).iterator());
                answers.println(Base64.getEncoder().encodeToString(printed.toByteArray()));
            }
        } catch (Throwable e) {
            // TornadoVM's own threads would keep the process alive, and the parent waiting.
            System.err.print(printed.toString(StandardCharsets.UTF_8));
            LoggerFactory.getLogger(VirtualDevice.class).error("TornadoVM could not compile a kernel", e);
            System.exit(1);
        }
        System.exit(0);
    }

    private void compile(Iterator<String> request) throws Throwable {
        String name = request.next();
        Method method =
                name.contains("::") ? KernelMethods.ofVariant(name) : Objects.requireNonNull(kernels.get(name), name);
        name = method.getName();
        Grid grid = new Grid(1, 1, 1, Integer.parseInt(request.next()));
        List<Object> arguments = new ArrayList<>();
        for (Class<?> type : method.getParameterTypes()) {
            if (type == int.class) {
                arguments.add(Integer.valueOf(request.next()));
            } else if (type == KernelContext.class) {
                arguments.add(new KernelContext());
            } else {
                arguments.add(type.getConstructor(int.class).newInstance(1));
            }
        }
        Launch launch = new Launch(name, KernelMethods.reference(method), arguments, grid);
        String graph = "graph" + requests++;
        TaskGraph tasks =
                new TaskGraph(graph).addTask(launch.task(launch.name(), array -> array.allocate(Arena.ofAuto())));
        try (TornadoExecutionPlan plan = new TornadoExecutionPlan(tasks.snapshot())) {
            plan.withGridScheduler(new GridScheduler(graph + "." + name, grid.workers()))
                    .execute();
        }
    }
}
