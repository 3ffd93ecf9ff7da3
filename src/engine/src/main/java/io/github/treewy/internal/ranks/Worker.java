package io.github.treewy.internal.ranks;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** A rank other than 0. It has no scheduler and no text, and does as it is told. */
final class Worker {
    private record Loaded(RankModel model, BatchMetadata metadata) {}

    private final RankGroup group;
    private final Map<Integer, Loaded> models = new HashMap<>();

    Worker(RankGroup group) {
        this.group = group;
    }

    void serve() {
        while (true) {
            ByteBuffer message = group.broadcast(Command.bytes(0));
            Command command = Command.read(message);
            int id = message.getInt();
            switch (command) {
                case LOAD -> load(id, message);
                case RUN -> {
                    int pass = message.getInt();
                    MetadataChanges.apply(message, loaded(id).metadata);
                    loaded(id).model.run(pass, loaded(id).metadata);
                }
                case COPY -> {
                    RankModel model = loaded(id).model;
                    Buffer pool = model.stack.program().pools().get(message.getInt());
                    model.executable.copy(pool, message.getLong(), message.getLong(), message.getLong());
                }
                case ROW, LARGEST, RACE -> loaded(id).model.ask(command, message);
                case CLOSE -> Optional.ofNullable(models.remove(id)).ifPresent(loaded -> loaded.model.close());
                case STOP -> {
                    return;
                }
            }
        }
    }

    private Loaded loaded(int id) {
        return Objects.requireNonNull(models.get(id));
    }

    /** A model that cannot be loaded is rank 0's to report, and the ranks stay in step. */
    private void load(int id, ByteBuffer message) {
        String problem = "";
        try {
            LoadOrder order = LoadOrder.read(message);
            Backends.Choice choice = RankDevices.choose(order.device().options(), group.indexHere());
            RankModel owner = order.owner() < 0 ? null : loaded(order.owner()).model;
            models.put(id, new Loaded(new RankModel(group, order, choice, owner), new BatchMetadata(order.limits())));
        } catch (BadInputException e) {
            problem = String.valueOf(e.getMessage());
        }
        group.gather(Command.text(problem));
    }
}
