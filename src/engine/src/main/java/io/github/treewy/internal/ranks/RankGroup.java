package io.github.treewy.internal.ranks;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Collective;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * This process among the ranks of an MPI job. Rank 0 broadcasts commands and collects the replies. After a failure in
 * mid-command the ranks are out of step, and nothing more is sent.
 */
public final class RankGroup implements Collective {
    private static final long WATCH_NANOS = 100_000_000;
    private static volatile @Nullable RankGroup joined;

    private final Mpi mpi = new Mpi();
    private final Backoff backoff = new Backoff();
    private final MemorySegment length = Arena.global().allocate(ValueLayout.JAVA_INT);
    private MemorySegment staging = MemorySegment.NULL;
    private @Nullable Neighbours neighbours;
    private @Nullable Throwable failure;
    private boolean left;
    private int models;

    /** A rank's process is gone. */
    private static final class RankEnded extends RuntimeException {
        private static final long serialVersionUID = 1L;

        RankEnded(int rank) {
            super("rank " + rank + " has ended");
        }
    }

    private RankGroup() {}

    /** Starts MPI, which a process can do once. Nothing may have used CUDA yet. */
    public static synchronized RankGroup join() {
        if (joined != null) {
            throw new IllegalStateException("a process can join the ranks only once");
        }
        RankGroup group = new RankGroup();
        joined = group;
        Neighbours near = new Neighbours(group.exchange(Neighbours.introduction()), group.rank());
        group.neighbours = near;
        Mpi.setVariable(
                RankDevices.CUDA_VARIABLE,
                RankDevices.visibleGpu(System.getenv(RankDevices.CUDA_VARIABLE), near.index()),
                true);
        return group;
    }

    /** The group that options of this size run on. */
    public static RankGroup led(int size) {
        RankGroup group = joined;
        if (group == null || group.rank() != 0 || group.size() != size) {
            throw new BadInputException("a tensor-parallel size of " + size
                    + " needs rank 0 of as many processes; start them with mpirun, and call Ranks.join in each");
        }
        return group;
    }

    public int rank() {
        return mpi.rank;
    }

    public int size() {
        return mpi.size;
    }

    /** How many ranks share this machine's memory. */
    public int ranksHere() {
        return Objects.requireNonNull(neighbours).count();
    }

    int indexHere() {
        return Objects.requireNonNull(neighbours).index();
    }

    synchronized int nextModel() {
        return models++;
    }

    synchronized boolean isUsable() {
        return failure == null && !left;
    }

    /** On rank 0, sends a command and does its own part of it, while no other thread does. */
    synchronized <T> T command(ByteBuffer message, Supplier<T> ownPart) {
        if (!isUsable()) {
            throw unavailable(failure == null ? "the ranks have been closed" : failure.getMessage(), failure);
        }
        try {
            broadcast(message);
            return ownPart.get();
        } catch (RankEnded e) {
            failure = e;
            throw unavailable(e.getMessage(), e);
        } catch (RuntimeException | Error e) {
            failure = e;
            throw e;
        }
    }

    private static BadInputException unavailable(@Nullable String reason, @Nullable Throwable cause) {
        return new BadInputException(
                BadInputException.Kind.BACKEND_UNAVAILABLE, "the tensor-parallel ranks cannot go on: " + reason, cause);
    }

    /** Every rank gets rank 0's message, which is all that lies before its position. */
    ByteBuffer broadcast(ByteBuffer message) {
        return transfer(rank() == 0 ? message : null, mpi::startBroadcast);
    }

    /** Rank 0 gets every rank's reply, in order. The others get nothing. */
    List<ByteBuffer> gather(ByteBuffer reply) {
        if (rank() != 0) {
            transfer(reply, data -> mpi.startSend(data, 0));
            return List.of();
        }
        List<ByteBuffer> replies = new ArrayList<>(List.of(reply.flip()));
        for (int other = 1; other < size(); other++) {
            int from = other;
            replies.add(transfer(null, data -> mpi.startReceive(data, from)));
        }
        return replies;
    }

    /** Every rank gets each rank's text. */
    List<String> exchange(String text) {
        String all = gather(Command.text(text)).stream()
                .map(reply -> UTF_8.decode(reply).toString())
                .collect(Collectors.joining("\0"));
        return List.of(UTF_8.decode(broadcast(Command.text(all))).toString().split("\0", -1));
    }

    /** Its length, and then the bytes. */
    private ByteBuffer transfer(@Nullable ByteBuffer sent, Consumer<MemorySegment> start) {
        length.set(ValueLayout.JAVA_INT, 0, sent == null ? 0 : sent.position());
        start.accept(length);
        await();
        int bytes = length.get(ValueLayout.JAVA_INT, 0);
        if (staging.byteSize() < bytes) {
            staging = Arena.ofAuto().allocate(2L * bytes);
        }
        ByteBuffer message = sent == null ? Command.bytes(bytes) : sent.flip();
        MemorySegment data = staging.asSlice(0, bytes);
        if (sent != null) {
            data.copyFrom(MemorySegment.ofBuffer(message));
        }
        start.accept(data);
        await();
        if (sent == null) {
            MemorySegment.ofBuffer(message).copyFrom(data);
        }
        return message;
    }

    @Override
    public void allReduce(MemorySegment floats) {
        mpi.startSum(floats);
        await();
    }

    /** MPI's own waits would spin for ever, and would not notice a rank that has died. */
    private void await() {
        long begun = System.nanoTime();
        long watched = begun;
        boolean interrupted = false;
        try {
            while (!mpi.test()) {
                long now = System.nanoTime();
                if (now - watched > WATCH_NANOS && neighbours != null) {
                    watched = now;
                    neighbours.ended().ifPresent(rank -> {
                        throw new RankEnded(rank);
                    });
                }
                interrupted |= Thread.interrupted();
                backoff.pause(now, now - begun);
            }
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    /** On a worker, runs commands until rank 0 leaves or its process ends. */
    public synchronized void work() {
        try {
            new Worker(this).serve();
        } catch (RankEnded e) {
            // Rank 0 reports it, or else mpirun does.
            failure = e;
        } catch (RuntimeException | Error e) {
            failure = e;
            if (e instanceof BadInputException cause) {
                throw new BadInputException(cause.kind(), "rank " + rank() + ": " + cause.getMessage(), cause);
            }
            throw e;
        }
    }

    /** On rank 0, this ends the others' work. MPI is not finalised after a failure, since that waits for every rank. */
    public synchronized void leave() {
        if (isUsable()) {
            if (rank() == 0) {
                command(Command.STOP.on(0, 0), () -> true);
            }
            mpi.finish();
        }
        left = true;
    }
}
