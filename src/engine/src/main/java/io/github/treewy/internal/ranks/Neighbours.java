package io.github.treewy.internal.ranks;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/** The ranks on this machine, whose processes can be watched and whose devices must differ. */
final class Neighbours {
    private final Map<Integer, ProcessHandle> others = new TreeMap<>();
    private final int index;

    /** From each rank's {@link #introduction}, in order. */
    Neighbours(List<String> introductions, int rank) {
        String here = machine() + " ";
        for (int other = 0; other < introductions.size(); other++) {
            String introduction = introductions.get(other);
            if (other != rank && introduction.startsWith(here)) {
                int neighbour = other;
                ProcessHandle.of(Long.parseLong(introduction.substring(here.length())))
                        .ifPresent(process -> others.put(neighbour, process));
            }
        }
        index = (int) others.keySet().stream().filter(other -> other < rank).count();
    }

    static String introduction() {
        return machine() + " " + ProcessHandle.current().pid();
    }

    /** The same for two processes that see each other's ids. */
    private static String machine() {
        try {
            return Files.readString(Path.of("/proc/sys/kernel/random/boot_id")).strip()
                    + Files.readSymbolicLink(Path.of("/proc/self/ns/pid"));
        } catch (IOException e) {
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE, "tensor parallelism needs Linux and its /proc", e);
        }
    }

    /** This rank's place among them. */
    int index() {
        return index;
    }

    /** This rank included. */
    int count() {
        return others.size() + 1;
    }

    /** The first rank whose process has ended. */
    Optional<Integer> ended() {
        return others.entrySet().stream()
                .filter(other -> !other.getValue().isAlive())
                .map(Map.Entry::getKey)
                .findFirst();
    }
}
