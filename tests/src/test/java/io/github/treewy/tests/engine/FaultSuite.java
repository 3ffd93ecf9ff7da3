package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Draft;
import io.github.treewy.Drafter;
import io.github.treewy.EngineOptions;
import io.github.treewy.FinishReason;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.load.DrafterChoice;
import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Faults that other engines shipped, at the level of whole rounds. One engine a strategy serves every test. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class FaultSuite {
    private static final int MAX_NODES = 9;
    private static final int CHUNK = 12;
    private static final int CONTEXT = 160;
    private static final DraftTree TREE = DraftTree.ofParents(-1, -1, 0, 1, 1, 4, 2, 5, 7);

    private final Oracle oracle = new Oracle();
    private final Set<Integer> stopTokens = new HashSet<>();
    private final Altered model = Altered.of(Checkpoints.open(Fixture.folder("dense")), stopTokens);
    private final Map<CommitStrategy, Engine> engines = new EnumMap<>(CommitStrategy.class);
    private Drafter script;

    abstract BackendOptions backend();

    @AfterEach
    void forget() {
        stopTokens.clear();
        engines.values().forEach(engine -> engine.abort(new IllegalStateException("left over")));
    }

    @AfterAll
    void close() {
        engines.values().forEach(Engine::close);
        model.close();
        oracle.close();
    }

    /** Its memory holds four short sequences, and too little KV for four long ones. */
    private Engine engine(CommitStrategy commit) {
        return engines.computeIfAbsent(commit, _ -> {
            EngineOptions.Builder options = EngineOptions.builder()
                    .backend(backend())
                    .commit(commit)
                    .context(CONTEXT)
                    .maxSequences(4)
                    .prefillChunk(CHUNK)
                    .drafter(new Drafter() {
                        @Override
                        public Draft draft(int[] tokens) {
                            return script.draft(tokens);
                        }

                        @Override
                        public int maxNodes() {
                            return MAX_NODES;
                        }
                    });
            long bytes = new EngineSizes(model.config(), options.build(), DrafterChoice.builtIn(false))
                    .budget()
                    .bytesFor(4, 60);
            return new Engine(model, options.memory(bytes).build());
        });
    }

    private List<Generation> run(CommitStrategy commit, List<Request> requests) {
        List<Generation> results = engine(commit).generate(requests, _ -> {});
        results.forEach(oracle::assertGreedy);
        return results;
    }

    private Generation run(CommitStrategy commit, Request request) {
        return run(commit, List.of(request)).getFirst();
    }

    private static Request request(int promptLength, int maxTokens) {
        return Request.of(Prompt.tokens(Oracle.prompt(promptLength, promptLength)))
                .withMaxTokens(maxTokens);
    }

    private Draft rightChain(int[] text) {
        return Draft.chain(oracle.continuation(text, 5));
    }

    /** The tree and the accepted node follow from the text, so that they differ between sequences and rounds. */
    private Draft anyDraft(int[] text) {
        Random random = new Random(Arrays.hashCode(text));
        DraftTree tree = DraftTree.ofParents(IntStream.range(0, random.nextInt(MAX_NODES + 1))
                .map(node -> random.nextInt(-1, node))
                .toArray());
        return oracle.rightTo(text, tree, random.nextInt(-1, tree.size()));
    }

    @ParameterizedTest
    @EnumSource
    void aRoundWithNoDraftMayFollowALongAcceptedPath(CommitStrategy commit) {
        int[] calls = {0};
        script = text -> calls[0]++ % 2 == 0 ? rightChain(text) : Draft.none();
        assertThat(run(commit, request(5, 28)).rounds()).isEqualTo(8);
    }

    @ParameterizedTest
    @EnumSource
    void promptsAndLastChunksOfEveryLengthAreCommitted(CommitStrategy commit) {
        script = text -> oracle.rightTo(text, TREE, 3);
        for (int length = 1; length <= 2 * CHUNK + 2; length++) {
            assertThat(run(commit, request(length, 5)).tokenIds()).hasSize(5);
        }
    }

    @ParameterizedTest
    @EnumSource
    void rejectingEveryDraftIsPlainDecoding(CommitStrategy commit) {
        script = text -> oracle.rightTo(text, TREE, -1);
        assertThat(run(commit, request(7, 20)).rounds()).isEqualTo(20);
    }

    @ParameterizedTest
    @EnumSource
    void eachNodeCanBeCommittedWhileItsSiblingsHoldOtherTokens(CommitStrategy commit) {
        for (int node = 0; node < TREE.size(); node++) {
            int accepted = node;
            script = text -> oracle.rightTo(text, TREE, accepted);
            assertThat(run(commit, request(6, 3 * (TREE.depth(node) + 2))).rounds())
                    .isEqualTo(3);
        }
    }

    @ParameterizedTest
    @EnumSource
    void aTreeThatChangesEveryRoundGivesTheSameTokens(CommitStrategy commit) {
        script = this::anyDraft;
        assertThat(run(commit, request(9, 60)).rounds()).isBetween(10, 50);
    }

    /** The prefix cache cuts a chunk at a message's end, here at every point of one prompt. */
    @ParameterizedTest
    @EnumSource
    void prefillMayBeSplitAtAnyPoint(CommitStrategy commit) {
        script = _ -> Draft.none();
        int[] text = Oracle.prompt(CHUNK + 2, 1);
        for (int cut = 1; cut < text.length; cut++) {
            Prompt prompt = Altered.chat(Arrays.copyOf(text, cut), Arrays.copyOfRange(text, cut, text.length));
            assertThat(run(commit, Request.of(prompt).withMaxTokens(4)).cachedTokens())
                    .isZero();
            forget();
        }
    }

    @ParameterizedTest
    @EnumSource
    void plainPrefillingAndSpeculatingSequencesShareABatchInAnyOrder(CommitStrategy commit) {
        script = this::anyDraft;
        List<Request> requests = new ArrayList<>(
                List.of(request(1, 9), request(2, 14), request(40, 6), request(13, 10), request(27, 3), request(4, 7)));
        for (int seed = 0; seed < 3; seed++) {
            Collections.shuffle(requests, new Random(seed));
            run(commit, requests);
        }
        assertThat(engine(commit).stats().peakRunning()).isEqualTo(4);
    }

    @ParameterizedTest
    @EnumSource
    void aPreemptedSequenceResumesWithTheSameTokens(CommitStrategy commit) {
        script = this::rightChain;
        long before = engine(commit).stats().preemptions();
        run(commit, IntStream.range(3, 7).mapToObj(n -> request(n, 130)).toList());
        assertThat(engine(commit).stats().preemptions()).isGreaterThan(before);
        assertThat(engine(commit).stats().usedBytes()).isZero();
    }

    @ParameterizedTest
    @EnumSource
    void aStopInsideAnAcceptedPathEndsTheTextThere(CommitStrategy commit) {
        script = this::rightChain;
        int[] tokens = run(commit, request(8, 6)).tokenIds();
        assertThat(Arrays.copyOf(tokens, 3)).doesNotHaveDuplicates();

        Generation limited = run(commit, request(8, 3));
        assertThat(limited.tokenIds()).isEqualTo(Arrays.copyOf(tokens, 3));
        assertThat(limited.finishReason()).isEqualTo(FinishReason.LENGTH);

        String stop = " " + tokens[1] + " " + tokens[2];
        Generation byString = run(commit, request(8, 20).withStopStrings(List.of(stop)));
        assertThat(byString.tokenIds()).isEqualTo(Arrays.copyOf(tokens, 3));
        assertThat(byString.text()).isEqualTo(String.valueOf(tokens[0]));

        stopTokens.add(tokens[2]);
        Generation byToken = run(commit, request(8, 20));
        assertThat(byToken.tokenIds()).isEqualTo(Arrays.copyOf(tokens, 3));
        assertThat(byToken.text()).isEqualTo(Altered.spell(tokens[0], tokens[1]));
        assertThat(byToken.finishReason()).isEqualTo(FinishReason.STOP);
    }

    /** A page holds 16 tokens, and a snapshot stands one token before its message's end. */
    @ParameterizedTest
    @EnumSource
    void aPrefixCacheHitAtAndBesideAPageBoundaryEqualsAColdRun(CommitStrategy commit) {
        script = text -> oracle.rightTo(text, TREE, 6);
        for (int length : new int[] {2, 3, 16, 17, 18, 33}) {
            int[] history = Oracle.prompt(length, length);
            for (int turn = 0; turn < 3; turn++) {
                Request request = Request.of(Altered.chat(history, Oracle.prompt(1 + 2 * turn, turn)))
                        .withMaxTokens(8);
                assertThat(run(commit, request).cachedTokens()).isEqualTo(turn == 0 ? 0 : length - 1);
            }
        }
    }
}
