package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.TreeWy;
import io.github.treewy.app.internal.cli.UserText;
import io.javalin.config.RoutesConfig;
import io.javalin.http.Context;
import io.javalin.http.HttpResponseException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The routes. */
final class Api {
    private static final Logger LOG = LoggerFactory.getLogger(Api.class);
    private static final String HEALTH = "/health";
    private static final ObjectMapper JSON = new ObjectMapper().enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);

    private final TreeWy engine;
    private final Server.Settings settings;
    private final Admission admission;
    private final Drain drain;
    private final Metrics metrics;
    private final ObjectNode model;

    Api(TreeWy engine, Server.Settings settings, Admission admission, Drain drain) {
        this.engine = engine;
        this.settings = settings;
        this.admission = admission;
        this.drain = drain;
        metrics = new Metrics(engine::metrics, admission::unfinished);
        model = JSON.createObjectNode()
                .put("id", settings.modelName())
                .put("object", "model")
                .put("created", Instant.now().getEpochSecond())
                .put("owned_by", "treewy")
                .put("max_model_len", engine.info().context());
    }

    void addTo(RoutesConfig routes) {
        routes.before(this::authorise);
        routes.get(HEALTH, this::health);
        routes.head(HEALTH, this::health);
        routes.get("/metrics", http -> http.contentType(Metrics.CONTENT_TYPE).result(metrics.scrape()));
        routes.get("/v1/models", this::models);
        routes.get("/v1/models/<name>", http -> {
            requireModel(http.pathParam("name"));
            reply(http, model);
        });
        routes.post("/v1/completions", http -> complete(http, false));
        routes.post("/v1/chat/completions", http -> complete(http, true));
        routes.exception(ApiError.class, this::refuse);
        routes.exception(HttpResponseException.class, (e, http) -> {
            String route = http.method() + " " + UserText.quote(http.path());
            refuse(new ApiError(e.getStatus(), "unknown_url", null, "the server has no " + route), http);
        });
        routes.exception(Exception.class, (e, http) -> {
            LOG.error("A request failed", e);
            refuse(ApiError.internal(), http);
        });
    }

    private void authorise(Context http) {
        if (settings.apiKey() != null && !http.path().equals(HEALTH)) {
            settings.apiKey().check(http.header("Authorization"));
        }
    }

    private void health(Context http) {
        requireEngine();
        drain.requireOpen();
        reply(http, JSON.createObjectNode().put("status", "ok"));
    }

    private void models(Context http) {
        ObjectNode list = JSON.createObjectNode().put("object", "list");
        list.putArray("data").add(model);
        reply(http, list);
    }

    private void complete(Context http, boolean chat) {
        requireEngine();
        drain.enter();
        try {
            Parameters body = new Parameters(readBody(http), "");
            if (!body.get("model").isMissingNode()) {
                requireModel(body.text("model"));
            }
            Call call = Call.read(body, chat, settings.defaults());
            admission.requireRoom(call.requests().size());
            new Exchange(call, settings.modelName(), engine)
                    .run(admission, metrics, new Client(http.req(), http.res()));
        } finally {
            drain.leave();
        }
    }

    private void requireEngine() {
        engine.failure().ifPresent(cause -> {
            throw ApiError.engineFailed(cause);
        });
    }

    private void requireModel(String name) {
        if (!name.equals(settings.modelName())) {
            throw new ApiError(
                    404,
                    "model_not_found",
                    "model",
                    "there is no model '" + UserText.quote(name) + "'; this server has '" + settings.modelName() + "'");
        }
    }

    /** A declared length is refused unread, and a chunked body at the first byte too many. */
    private JsonNode readBody(Context http) {
        try {
            requireWithinLimit(http.req().getContentLengthLong());
            byte[] bytes = http.req().getInputStream().readNBytes(settings.maxBodyBytes());
            requireWithinLimit(bytes.length + (http.req().getInputStream().read() < 0 ? 0L : 1L));
            JsonNode body = JSON.readTree(bytes);
            if (!body.isObject()) {
                throw ApiError.invalid(null, "the body must be a JSON object");
            }
            return body;
        } catch (JsonProcessingException e) {
            throw ApiError.invalid(null, "the body is not valid JSON: " + UserText.quote(e.getOriginalMessage()));
        } catch (IOException e) {
            throw ApiError.invalid(null, "the body could not be read: " + UserText.quote(e.getMessage()));
        }
    }

    private void requireWithinLimit(long bytes) {
        if (bytes > settings.maxBodyBytes()) {
            String message = "the body is past the limit of " + settings.maxBodyBytes() + " bytes (--max-body)";
            throw new ApiError(413, "request_too_large", null, message);
        }
    }

    private void refuse(ApiError error, Context http) {
        metrics.refused(error.status());
        if (error.status() == 429) {
            http.header("Retry-After", "1");
        } else if (error.status() == 401) {
            http.header("WWW-Authenticate", "Bearer");
        }
        reply(http.status(error.status()), error.body());
    }

    private static void reply(Context http, JsonNode body) {
        http.contentType("application/json").result(body.toString().getBytes(StandardCharsets.UTF_8));
    }
}
