package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.ChatMessage;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.PreparedRequest;
import io.github.treewy.PretrainedModel;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.BadInputException.Kind;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The public API for servers: concurrent requests, cancellation, metrics, text and kinds of error. */
@Timeout(120)
class SubmitTest {
    private static EngineOptions.Builder options() {
        return EngineOptions.builder()
                .backend(BackendOptions.named("cpu").withThreads(1))
                .maxSequences(4)
                .context(512)
                .prefixCache(false);
    }

    private static Request request(int index) {
        return Request.of("ROMEO: " + index)
                .withMaxTokens(20 + index)
                .withSampling(Sampling.builder().temperature(0.8).seed(index).build());
    }

    @Test
    void threadsThatSubmitAndGenerateAtOnceGetWhatEachWouldAlone() {
        try (TreeWy model = TreeWy.open(Fixture.DEMO, options().build())) {
            List<String> alone = IntStream.range(0, 12)
                    .mapToObj(i -> model.generate(request(i)).text())
                    .toList();
            List<CompletableFuture<String>> streamed = IntStream.range(0, 12)
                    .mapToObj(i -> CompletableFuture.supplyAsync(
                            () -> streamed(model, i), job -> Thread.ofPlatform().start(job)))
                    .toList();
            assertThat(streamed.stream().map(CompletableFuture::join)).containsExactlyElementsOf(alone);
            assertThat(model.metrics().generatedTokens())
                    .isGreaterThanOrEqualTo(2L * IntStream.range(20, 32).sum());
        }
    }

    private static String streamed(TreeWy model, int index) {
        StringBuilder text = new StringBuilder();
        if (index % 3 == 0) {
            Thread caller = Thread.currentThread();
            model.generate(
                    request(index), piece -> text.append(Thread.currentThread().equals(caller) ? piece : "?"));
        } else {
            model.submit(request(index), text::append).join();
        }
        return text.toString();
    }

    @Test
    void aCancelledRequestStopsAndFreesItsMemory() throws InterruptedException {
        try (TreeWy model = TreeWy.open(Fixture.DEMO, options().build())) {
            Semaphore heard = new Semaphore(0);
            Semaphore goOn = new Semaphore(0);
            CompletableFuture<Generation> result = model.submit(request(1).withMaxTokens(400), _ -> {
                heard.release();
                goOn.acquireUninterruptibly();
            });
            heard.acquire();
            assertThat(model.metrics().running()).isOne();
            assertThat(model.metrics().usedBytes()).isPositive();
            result.cancel(false);
            goOn.release(1000);
            model.generate(request(2).withMaxTokens(1));
            assertThat(heard.availablePermits()).isZero();
            assertThat(model.metrics().usedBytes()).isZero();
        }
    }

    @Test
    void closingCancelsWhatIsLeftAndRefusesMore() {
        TreeWy model = TreeWy.open(Fixture.DEMO, options().maxSequences(1).build());
        PreparedRequest prepared = model.prepare(request(1).withMaxTokens(500).withStopTokensIgnored(true));
        List<CompletableFuture<Generation>> results =
                Stream.generate(() -> prepared.submit(_ -> {})).limit(200).toList();
        model.close();
        assertThat(results).allMatch(CompletableFuture::isDone);
        assertThat(results.getLast()).isCancelled();
        assertThatThrownBy(() -> prepared.submit(_ -> {})).hasMessageContaining("closed");
    }

    @Test
    void aListenerThatWouldWaitForItselfFailsItsOwnRequestAlone() {
        try (TreeWy model = TreeWy.open(Fixture.DEMO, options().build())) {
            assertThatThrownBy(
                            () -> model.submit(request(1), _ -> model.close()).join())
                    .hasMessageContaining("a listener cannot");
            assertThatThrownBy(() -> model.submit(request(1), _ -> model.generate(request(2)))
                            .join())
                    .hasMessageContaining("a listener cannot");
            assertThat(model.submit(request(1), _ -> {}).join().tokenIds()).hasSize(21);
        }
    }

    @Test
    void aModelTokenisesAndLaysOutChatsWithoutAnEngineAndOutlivesOne() {
        try (PretrainedModel model = PretrainedModel.open(Fixture.DEMO)) {
            Prompt.Chat chat = new Prompt.Chat(List.of(ChatMessage.user("Who is there?")), null);
            String laidOut = model.applyChatTemplate(chat);
            assertThat(laidOut).contains("USER:\nWho is there?");
            assertThat(model.encode(Prompt.text(laidOut))).isEqualTo(model.encode(chat));
            int context = model.contextWithin(1 << 20, EngineOptions.defaults());
            try (TreeWy engine = TreeWy.open(
                    model,
                    EngineOptions.builder()
                            .backend(BackendOptions.named("cpu"))
                            .memory(1 << 20)
                            .build())) {
                assertThat(engine.info().context()).isEqualTo(context);
            }
            assertThat(model.decode(model.encode(Prompt.text("Anon, good nurse!"))))
                    .isEqualTo("Anon, good nurse!");
        }
    }

    @Test
    void anErrorSaysItsKind() {
        assertKind(options().context(2), request(1), Kind.CONTEXT_LENGTH);
        assertKind(options().memory(1000), request(1), Kind.OUT_OF_MEMORY);
        assertKind(
                options().backend(BackendOptions.named("cpu").withDevice("abacus")),
                request(1),
                Kind.BACKEND_UNAVAILABLE);
        assertKind(options(), Request.of(""), Kind.INVALID);
    }

    private static void assertKind(EngineOptions.Builder options, Request request, Kind kind) {
        assertThatThrownBy(() -> {
                    try (TreeWy model = TreeWy.open(Fixture.DEMO, options.build())) {
                        model.prepare(request);
                    }
                })
                .isInstanceOfSatisfying(
                        BadInputException.class, e -> assertThat(e.kind()).isEqualTo(kind));
    }
}
