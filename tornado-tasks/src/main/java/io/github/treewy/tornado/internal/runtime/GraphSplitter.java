package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Launch;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Cuts a list of launches into as few task graphs as TornadoVM 5.2's fixed tables allow. */
final class GraphSplitter {
    // The tables' sizes, less room for the tasks that end a graph.
    private static final int MAX_TASKS = 256 - 4;
    private static final int MAX_BYTES = 8192 - 4 * 45;
    private static final int MAX_NODES = 1024 - 4 * 12;

    private static final int TASK_BYTES = 15;
    private static final int ARGUMENT_BYTES = 5;

    private final OpenDevice device;
    private final HostArrays host;

    private final Map<String, Integer> written = new HashMap<>();

    GraphSplitter(OpenDevice device, HostArrays host) {
        this.device = device;
        this.host = host;
    }

    /**
     * The writers of {@code output} come last, and stay together.
     *
     * @param shared how many arrays every graph holds
     */
    List<List<Launch>> split(List<Launch> launches, DeviceArray output, int shared) {
        List<List<Launch>> parts = new ArrayList<>();
        Part part = new Part(shared);
        for (Launch launch : launches) {
            part.count(launch);
            if (part.isFull() && !part.launches.isEmpty() && !launch.arrays().contains(output)) {

                parts.add(part.launches);
                part = new Part(shared);
                part.count(launch);
            }
            part.launches.add(launch);
        }
        parts.add(part.launches);
        return parts;
    }

    private final class Part {
        final List<Launch> launches = new ArrayList<>();
        private final Set<Object> arguments = new HashSet<>();
        private int bytes;
        private int nodes;

        Part(int shared) {
            nodes = shared;
        }

        /** Two nodes for the task and one for each write; for each new argument one, and two to fetch and free an array. */
        void count(Launch launch) {
            bytes += TASK_BYTES + ARGUMENT_BYTES * launch.arguments().size();
            nodes += 2 + written.computeIfAbsent(launch.variant(), _ -> writes(launch));
            for (Object argument : launch.arguments()) {
                if (arguments.add(argument)) {
                    nodes += argument instanceof Integer ? 1 : isShared(argument) ? 2 : 3;
                }
            }
        }

        boolean isFull() {
            return launches.size() >= MAX_TASKS || bytes > MAX_BYTES || nodes > MAX_NODES;
        }
    }

    private static boolean isShared(Object argument) {
        return argument instanceof DeviceArray array
                && switch (array.role()) {
                    case BUFFER, SCRATCH, WEIGHTS -> true;
                    case METADATA, TRANSFER, PARAMS -> false;
                };
    }

    private int writes(Launch launch) {
        return Internals.writtenArguments(device.newGraph("treewy_probe").addTask(launch.task("probe", host::get)))
                .orElse(launch.arrays().size());
    }
}
