package io.github.treewy.internal.engine;

import io.github.treewy.EngineInfo;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.draft.CommittedRows;
import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.internal.load.LoadedModels;
import io.github.treewy.internal.load.ResolvedOptions;
import io.github.treewy.internal.schedule.Scheduler;
import io.github.treewy.internal.schedule.Scheduler.ScheduledSequence;
import io.github.treewy.internal.schedule.SequenceData;
import io.github.treewy.internal.verify.TokenScorer;
import io.github.treewy.internal.verify.TreeAcceptor;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decodes many sequences, a step at a time: schedule, verify, accept, draft. One thread drives it; {@link #check},
 * {@link #prepare}, {@link #add} and {@link #stats} are for any thread. The checkpoint stays the caller's.
 */
public final class Engine implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Engine.class);

    private final Checkpoint checkpoint;
    private final LoadedModels models;
    private final ModelRunner target;
    private final Scheduler scheduler;
    private final TreeAcceptor acceptor;
    private final TokenScorer scorer;
    private final RequestChecker checker;
    private final StatsCollector collector;
    private final LiveSequences live;
    private final EngineInfo info;
    private volatile EngineStats stats;
    private volatile @Nullable Throwable failure;

    public Engine(Checkpoint checkpoint, EngineOptions options) {
        this(checkpoint, options, Backends.choose(options.backend()));
    }

    public Engine(Checkpoint checkpoint, EngineOptions options, Backends.Choice choice) {
        this.checkpoint = checkpoint;
        models = new LoadedModels(checkpoint, options, choice);
        target = models.target;
        scheduler = new Scheduler(
                target.memory(),
                models.sizing.capacity(),
                models.sizing.caching(),
                data -> models.drafting.release(sequenceOf(data).draftState()));
        live = new LiveSequences(scheduler);
        models.drafting.borrowFrom(scheduler.drafts());
        acceptor = new TreeAcceptor(target, choice.device());
        scorer = new TokenScorer(checkpoint, choice.device());
        checker = new RequestChecker(checkpoint, models.sizing.context());
        collector = new StatsCollector(
                scheduler,
                Stream.of(target, models.draftModel)
                        .filter(Objects::nonNull)
                        .map(ModelRunner::memory)
                        .toList());
        stats = collector.snapshot();
        info = ResolvedOptions.of(models);
    }

    /** Tokenises a request, and refuses one that cannot run. */
    public RequestChecker.Checked check(Request request) {
        return checker.check(request);
    }

    /** The listener will be called on the thread that drives the engine. */
    public Sequence prepare(Request request, GenerationListener listener) {
        return prepare(check(request), listener);
    }

    public Sequence prepare(RequestChecker.Checked request, GenerationListener listener) {
        return new Sequence(checkpoint, request, listener);
    }

    /** Queues a sequence for the next step. The queue has no bound of its own. */
    public void add(Sequence sequence) {
        live.add(sequence);
    }

    boolean hasArrivals() {
        return live.hasArrivals();
    }

    private Sequence sequenceOf(SequenceData data) {
        return live.of(data);
    }

    /** Runs requests to their end. If one fails, the others are dropped. */
    public List<Generation> generate(List<Request> requests, GenerationListener listener) {
        List<Sequence> sequences =
                requests.stream().map(request -> prepare(request, listener)).toList();
        sequences.forEach(this::add);
        try {
            List<Generation> results = new ArrayList<>();
            for (Sequence sequence : sequences) {
                while (!sequence.result().isDone()) {
                    if (Thread.currentThread().isInterrupted()) {
                        throw new CancellationException("the generation was interrupted");
                    }
                    step();
                }
                if (sequence.result().isCompletedExceptionally()) {
                    throw unchecked(
                            sequence.result().handle((_, cause) -> cause).join());
                }
                results.add(sequence.result().resultNow());
            }
            return results;
        } finally {
            if (failure == null) {
                live.takeArrivals();
                sequences.forEach(live::drop);
                stats = collector.snapshot();
            }
        }
    }

    private static RuntimeException unchecked(Throwable cause) {
        if (cause instanceof Error error) {
            throw error;
        }
        return (RuntimeException) cause;
    }

    /**
     * Runs one batch. Returns false, having done nothing, if no sequence is left. After a step has failed, neither the
     * device nor the pool can be trusted: every sequence, present or later, ends with that cause, and it is thrown.
     */
    public boolean step() {
        Throwable cause = failure;
        if (cause == null) {
            try {
                return runBatch();
            } catch (RuntimeException | Error e) {
                cause = e;
                failure = e;
            }
        }
        try {
            abort(cause);
        } catch (RuntimeException | Error e) {
            LOG.debug("The pool could not be emptied after a failed step", e);
        }
        throw unchecked(cause);
    }

    private boolean runBatch() {
        live.takeArrivals();
        live.dropEnded();
        List<ScheduledSequence> batch = scheduler.schedule();
        stats = collector.snapshot();
        if (batch.isEmpty()) {
            if (live.size() > 0) {
                throw new IllegalStateException("the pool has no room for any of " + live.size() + " sequences");
            }
            return false;
        }
        long begun = System.nanoTime();
        target.begin();
        List<BatchEntry> entries = new ArrayList<>(batch.size());
        boolean prefills = false;
        for (ScheduledSequence scheduled : batch) {
            prefills |= scheduled.prefill();
            entries.add(BatchEntry.add(sequenceOf(scheduled.sequence()), scheduled, target, acceptor));
        }
        Outputs outputs = target.runTarget();
        if (!prefills) {
            int rows = entries.getLast().firstRow() + entries.getLast().rows();
            models.drafting.measured(batch.size(), rows, System.nanoTime() - begun);
        }

        List<CommittedRows> committed = new ArrayList<>(batch.size());
        for (BatchEntry entry : entries) {
            int[] path = end(entry, outputs);
            if (live.contains(entry.sequence())) {
                committed.add(
                        new CommittedRows(entry.sequence().draftState(), entry.firstRow(), path, entry.prefill()));
            }
        }
        scheduler.committed(batch);
        models.drafting.follow(committed);
        scheduler.snapshot(batch);
        stats = collector.snapshot();
        return true;
    }

    /** Returns the rows that a sequence commits. Logits that are no distribution end that sequence alone. */
    private int[] end(BatchEntry entry, Outputs outputs) {
        try {
            if (entry.prefill()) {
                collector.prefillTokens += entry.rows();
                return entry.endChunk(outputs, scorer);
            }
            TreeAcceptor.Outcome outcome = entry.endRound(outputs, acceptor, scorer);
            collector.rounds++;
            collector.draftedNodes += outcome.draft().size();
            collector.generatedTokens += outcome.accepted().length + 1;
            report(entry.sequence(), outcome);
            return outcome.path();
        } catch (BadInputException e) {
            if (e.kind() != BadInputException.Kind.INVALID) {
                throw e; // the device failed at a read
            }
            live.fail(entry.sequence(), e);
            return new int[0];
        }
    }

    /** A listener that throws ends its own sequence alone. */
    private void report(Sequence sequence, Round round) {
        Generation finished;
        try {
            finished = sequence.endRound(round);
        } catch (RuntimeException | Error e) {
            live.fail(sequence, e);
            return;
        }
        if (finished != null) {
            live.drop(sequence);
            collector.cachedTokens += finished.cachedTokens();
            stats = collector.snapshot();
            sequence.result().complete(finished);
        }
    }

    /** Ends every sequence with this cause, and empties the pool. */
    public void abort(Throwable cause) {
        live.failAll(cause, () -> stats = collector.snapshot());
    }

    public EngineInfo info() {
        return info;
    }

    /** What a step failed with, if one has. */
    public Optional<Throwable> failure() {
        return Optional.ofNullable(failure);
    }

    public EngineStats stats() {
        return stats;
    }

    /** The model that this engine runs, whose weights a verifier may share. */
    public ModelRunner target() {
        return target;
    }

    public EngineSizes sizing() {
        return models.sizing;
    }

    @Override
    public void close() {
        try (models) {
            abort(new CancellationException("the engine was closed"));
        }
    }
}
