package io.github.treewy.internal.engine;

import io.github.treewy.Draft;
import io.github.treewy.EngineInfo;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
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
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.internal.verify.TreeAcceptor;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.text.ChatTemplate.Rendered;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Decodes many sequences, a step at a time: schedule, verify, accept, draft. One thread drives it; {@link #encode},
 * {@link #prepare}, {@link #add} and {@link #stats} are for any thread. The checkpoint stays the caller's.
 */
public final class Engine implements AutoCloseable {
    private final Checkpoint checkpoint;
    private final LoadedModels models;
    private final ModelRunner target;
    private final Scheduler scheduler;
    private final TreeAcceptor acceptor;
    private final StatsCollector collector;
    private final Map<SequenceData, Sequence> live = new LinkedHashMap<>();
    private final Queue<Sequence> arrivals = new ConcurrentLinkedQueue<>();
    private volatile EngineStats stats;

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
        acceptor = new TreeAcceptor(target, choice.device());
        collector = new StatsCollector(
                scheduler,
                Stream.of(target, models.draftModel)
                        .filter(Objects::nonNull)
                        .map(ModelRunner::memory)
                        .toList());
        stats = collector.snapshot();
    }

    /** Tokenises a prompt, and refuses one that does not fit. */
    public Rendered encode(Prompt prompt) {
        Rendered rendered = PromptEncoder.encode(checkpoint, prompt);
        PromptEncoder.requireFits(rendered.tokens().length, sizing().context());
        return rendered;
    }

    /** The listener will be called on the thread that drives the engine. */
    public Sequence prepare(Request request, GenerationListener listener) {
        return prepare(request, encode(request.prompt()), listener);
    }

    /** The same for a request whose prompt has been through {@link #encode}. */
    public Sequence prepare(Request request, Rendered prompt, GenerationListener listener) {
        return new Sequence(checkpoint, prompt, request, sizing().context(), listener);
    }

    /** Queues a sequence for the next step. The queue has no bound of its own. */
    public void add(Sequence sequence) {
        arrivals.add(sequence);
    }

    boolean hasArrivals() {
        return !arrivals.isEmpty();
    }

    private void takeArrivals() {
        for (Sequence next = arrivals.poll(); next != null; next = arrivals.poll()) {
            live.put(next.data(), next);
            scheduler.add(next.data());
        }
    }

    private Sequence sequenceOf(SequenceData data) {
        return Objects.requireNonNull(live.get(data));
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
                    stepOrAbort();
                }
                if (sequence.result().isCompletedExceptionally()) {
                    throw (RuntimeException) sequence.result().exceptionNow();
                }
                results.add(sequence.result().resultNow());
            }
            return results;
        } finally {
            takeArrivals();
            sequences.forEach(this::drop);
            stats = collector.snapshot();
        }
    }

    /** A step that fails leaves no sequence's state to be trusted, so it ends them all. */
    boolean stepOrAbort() {
        try {
            return step();
        } catch (RuntimeException | Error e) {
            abort(e);
            throw e;
        }
    }

    /** Runs one batch. Returns false, having done nothing, if no sequence is left. */
    public boolean step() {
        takeArrivals();
        dropEnded();
        List<ScheduledSequence> batch = scheduler.schedule();
        stats = collector.snapshot();
        if (batch.isEmpty()) {
            return false;
        }
        long begun = System.nanoTime();
        target.begin();
        int[] firstRows = new int[batch.size()];
        int[] firstOutputs = new int[batch.size()];
        boolean prefills = false;
        for (int i = 0; i < firstRows.length; i++) {
            ScheduledSequence scheduled = batch.get(i);
            SequenceData data = scheduled.sequence();
            if (scheduled.prefill()) {
                prefills = true;
                firstRows[i] = target.addPrefill(data.memory(), data.tokens(), scheduled.rows());
            } else {
                Sequence sequence = sequenceOf(data);
                sequence.beginDecoding();
                firstRows[i] = addRound(sequence);
                firstOutputs[i] = target.addOutputs(firstRows[i], scheduled.rows());
                acceptor.prepare(sequence.draftState(), firstOutputs[i]);
            }
        }
        Outputs outputs = target.runTarget();
        if (!prefills) {
            int rows = firstRows[batch.size() - 1] + batch.getLast().rows();
            models.drafting.measured(batch.size(), rows, System.nanoTime() - begun);
        }

        List<CommittedRows> committed = new ArrayList<>(batch.size());
        for (int i = 0; i < firstRows.length; i++) {
            ScheduledSequence scheduled = batch.get(i);
            Sequence sequence = sequenceOf(scheduled.sequence());
            int[] path = scheduled.prefill() ? endChunk(scheduled) : endRound(sequence, outputs, firstOutputs[i]);
            if (live.containsKey(sequence.data())) {
                committed.add(new CommittedRows(sequence.draftState(), firstRows[i], path, scheduled.prefill()));
            }
        }
        models.drafting.follow(committed);
        for (ScheduledSequence scheduled : batch) {
            if (scheduled.prefill()) {
                scheduler.prefilled(scheduled.sequence());
            }
        }
        stats = collector.snapshot();
        return true;
    }

    /** Frees the sequences that were cancelled, or whose drafter failed. */
    private void dropEnded() {
        List<Sequence> ended = new ArrayList<>();
        for (Sequence sequence : live.values()) {
            if (sequence.result().isDone()) {
                ended.add(sequence);
            }
        }
        ended.forEach(this::drop);
    }

    private int addRound(Sequence sequence) {
        Draft draft = sequence.draftState().draft();
        SequenceData data = sequence.data();
        return target.addTree(
                data.memory(),
                draft.tree().underRoot(),
                TreeAcceptor.withRoot(data.tokens()[data.length() - 1], draft));
    }

    private int[] endChunk(ScheduledSequence scheduled) {
        collector.prefillTokens += scheduled.rows();
        return IntStream.range(0, scheduled.rows()).toArray();
    }

    /** Accepts, commits and reports one sequence's round, and returns the committed rows. Its failure is its own. */
    private int[] endRound(Sequence sequence, Outputs outputs, int firstOutput) {
        try {
            TreeAcceptor.Outcome outcome = acceptor.accept(sequence.draftState(), sequence::emit, outputs, firstOutput);
            int[] path = outcome.path();
            sequence.data().memory().accept(path);
            collector.rounds++;
            collector.draftedNodes += outcome.draft().size();
            collector.generatedTokens += path.length;
            Generation finished = sequence.endRound(outcome);
            if (finished != null) {
                drop(sequence);
                collector.cachedTokens += finished.cachedTokens();
                stats = collector.snapshot();
                sequence.result().complete(finished);
            }
            return path;
        } catch (RuntimeException e) {
            drop(sequence);
            sequence.result().completeExceptionally(e);
            return new int[0];
        }
    }

    private void drop(Sequence sequence) {
        scheduler.remove(sequence.data());
        live.remove(sequence.data());
    }

    /** Ends every sequence with this cause, and empties the pool. */
    public void abort(Throwable cause) {
        takeArrivals();
        for (Sequence sequence : List.copyOf(live.values())) {
            drop(sequence);
            sequence.result().completeExceptionally(cause);
        }
        scheduler.clearCache();
        stats = collector.snapshot();
    }

    public EngineInfo info() {
        return ResolvedOptions.of(models);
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
        abort(new CancellationException("the engine was closed"));
        models.close();
    }
}
