package io.github.treewy.tornado;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.tornado.internal.runtime.TornadoDevices;
import io.github.treewy.tornado.internal.runtime.TornadoSettings;
import io.github.treewy.tornado.internal.tasks.BoundLaunches;
import io.github.treewy.tornado.internal.tasks.RoundMetadata;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.GridScheduler;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;

/**
 * TreeWY for one sequence and one layer, as tasks in your own graph and on your own arrays. These are the engine's
 * kernels.
 *
 * <p>Each execution is a round: it commits the path that {@link #accept} named, if there is one, and verifies the tree.
 * The tree is data, so it can change between executions without a recompilation. Transfers of your arrays are yours to
 * declare. The state changes in place, so upload it on the first execution only.
 *
 * {@snippet :
 * tasks.addTo(graph, grids);
 * // ... make a plan with these grids
 * tasks.setTree(tree);
 * plan.execute();     // o holds every node's output
 * tasks.accept(node);
 * plan.execute();     // the state is that node's, and o is of the next round
 * }
 *
 * An instance belongs to one graph, and to one thread at a time.
 */
public final class TreeDeltaTasks {
    private final DeltaSetup setup;
    private final Map<Buffer, FloatArray> arrays;
    private final RoundMetadata metadata;
    private final List<Stage> added = new ArrayList<>();
    private @Nullable BoundLaunches launches;
    private @Nullable TaskGraph graph;

    private TreeDeltaTasks(DeltaSetup setup, Map<Buffer, FloatArray> arrays) {
        this.setup = setup;
        this.arrays = arrays;
        metadata = new RoundMetadata(setup.limits());
    }

    /**
     * Starts TornadoVM with the settings that the kernels need, and without the back ends that have no driver. {@link
     * #builder} calls this; call it yourself if your program makes a {@code TaskGraph} before that.
     *
     * @throws BadInputException naming the flags, if TornadoVM is absent or has started with other settings
     */
    public static void configureRuntime() {
        TornadoSettings.requireLaunchFlags();
        TornadoDevices.list();
    }

    /** For trees of up to {@code maxNodes} nodes. Value head j reads key head {@code j / (valueHeads / keyHeads)}. */
    public static Builder builder(int maxNodes, int keyHeads, int valueHeads, int dk, int dv) {
        if (maxNodes < 1 || maxNodes > DraftTree.MAX_NODES) {
            throw new BadInputException("maxNodes must be from 1 to " + DraftTree.MAX_NODES + ", not " + maxNodes);
        }
        configureRuntime();
        return new Builder(maxNodes, new DeltaShape(keyHeads, valueHeads, dk, dv));
    }

    /** Adds a whole round in its fastest form: {@link Stage#ANCESTOR_MASK}, then {@link Stage#FUSED}. */
    public void addTo(TaskGraph graph, GridScheduler grids) {
        add(BoundLaunches.order(false), graph, grids, false);
    }

    /**
     * Adds stages singly, so that your tasks can stand between them. Over all calls they must come in the order of
     * {@link Stage}, from the first and with no gaps. A graph that never commits may end after any of them.
     */
    public void addTo(TaskGraph graph, GridScheduler grids, Stage first, Stage... more) {
        List<Stage> stages = Stream.concat(Stream.of(first), Stream.of(more)).toList();
        if (stages.contains(Stage.FUSED)) {
            throw new BadInputException("the fused stage comes with its own mask; add both by addTo(graph, grids)");
        }
        add(stages, graph, grids, true);
    }

    private void add(List<Stage> stages, TaskGraph to, GridScheduler grids, boolean staged) {
        if (graph != null && !graph.equals(to)) {
            throw new BadInputException(
                    "these tasks are in the graph '" + graph.getTaskGraphName() + "'; build others for another graph");
        }
        List<Stage> all = Stream.concat(added.stream(), stages.stream()).toList();
        List<Stage> order = BoundLaunches.order(staged);
        if (all.size() > order.size() || !all.equals(order.subList(0, all.size()))) {
            throw new BadInputException("the stages must be added once each in the order " + order + ", not " + all);
        }
        BoundLaunches bound = launches == null ? new BoundLaunches(setup, staged, arrays, metadata) : launches;
        launches = bound;
        graph = to;
        stages.forEach(stage -> bound.add(stage, to, grids));
        added.addAll(stages);
    }

    /**
     * The tree of the executions from now on; node t is row t of the arrays. At first it is empty, and an empty tree
     * only commits.
     */
    public void setTree(DraftTree tree) {
        int most = setup.speculation().nodes();
        if (tree.size() > most) {
            throw new BadInputException(
                    "the tree has " + tree.size() + " nodes, but these tasks were built for " + most);
        }
        metadata.setTree(tree);
    }

    /**
     * Accepts the path down to a node of the tree that the last execution verified, or none with -1. The next execution
     * commits it. Call this before {@link #setTree}.
     */
    public void accept(int node) {
        if (!added.contains(Stage.FUSED) && !added.contains(Stage.RECONSTRUCTION)) {
            throw new IllegalStateException("the graph has no reconstruction, so it cannot commit");
        }
        metadata.accept(node);
    }

    /** Collects the arrays, which are row-major and may be longer than needed, apart from the state. */
    public static final class Builder {
        private final int maxNodes;
        private final DeltaShape shape;
        private final Map<String, FloatArray> given = new HashMap<>();
        private Rule rule = Rule.GATED_DELTA;

        private Builder(int maxNodes, DeltaShape shape) {
            this.maxNodes = maxNodes;
            this.shape = shape;
        }

        /** The default is {@link Rule#GATED_DELTA}. */
        public Builder rule(Rule rule) {
            this.rule = rule;
            return this;
        }

        /** Queries, {@code [maxNodes][keyHeads][dk]}, already normalised and scaled. */
        public Builder q(FloatArray q) {
            return put("q", q, maxNodes, shape.keyHeads(), shape.dk());
        }

        /** Keys, {@code [maxNodes][keyHeads][dk]}, already normalised. */
        public Builder k(FloatArray k) {
            return put("k", k, maxNodes, shape.keyHeads(), shape.dk());
        }

        /** Values, {@code [maxNodes][valueHeads][dv]}. */
        public Builder v(FloatArray v) {
            return put("v", v, maxNodes, shape.valueHeads(), shape.dv());
        }

        /** Log decays, {@code [maxNodes][valueHeads]}. */
        public Builder g(FloatArray g) {
            return put("g", g, maxNodes, shape.valueHeads());
        }

        /** Write strengths, {@code [maxNodes][valueHeads]}. */
        public Builder beta(FloatArray beta) {
            return put("beta", beta, maxNodes, shape.valueHeads());
        }

        /** The committed state, {@code [valueHeads][dk][dv]}: read, and written in place. */
        public Builder state(FloatArray state) {
            return put("state", state, shape.valueHeads(), shape.dk(), shape.dv());
        }

        /** Where the outputs go, {@code [maxNodes][valueHeads][dv]}. */
        public Builder outputs(FloatArray outputs) {
            return put("outputs", outputs, maxNodes, shape.valueHeads(), shape.dv());
        }

        /** Optional: where the pseudo-values go, {@code [maxNodes][valueHeads][dv]}. */
        public Builder pseudoValues(FloatArray pseudoValues) {
            return put("pseudoValues", pseudoValues, maxNodes, shape.valueHeads(), shape.dv());
        }

        /** Throws {@link BadInputException} if an array is missing. */
        public TreeDeltaTasks build() {
            Speculation speculation = new Speculation(CommitStrategy.RECONSTRUCT, maxNodes, maxNodes);
            DeltaSetup setup = new DeltaSetup(
                    shape, rule, StateType.F32, speculation, 1, 1, given.containsKey("pseudoValues"), false);
            Op.DeltaRows rows = setup.rows();
            Map<Buffer, FloatArray> arrays = new HashMap<>(Map.of(
                    rows.q(),
                    get("q"),
                    rows.k(),
                    get("k"),
                    rows.v(),
                    get("v"),
                    rows.g(),
                    get("g"),
                    rows.beta(),
                    get("beta"),
                    rows.o(),
                    get("outputs"),
                    setup.states(0).pool(),
                    get("state")));
            if (rows.u() != null) {
                arrays.put(rows.u(), get("pseudoValues"));
            }
            return new TreeDeltaTasks(setup, arrays);
        }

        private Builder put(String name, FloatArray array, int... axes) {
            long needed = Arrays.stream(axes).asLongStream().reduce(1, (a, b) -> a * b);
            if (array.getSize() < needed || (name.equals("state") && array.getSize() > needed)) {
                throw new BadInputException(name + " has " + array.getSize() + " values, but its shape "
                        + Arrays.toString(axes) + " needs " + needed);
            }
            given.forEach((other, same) -> {
                if (same.equals(array) && !other.equals(name)) {
                    throw new BadInputException(name + " and " + other + " are one array; each needs its own");
                }
            });
            given.put(name, array);
            return this;
        }

        private FloatArray get(String name) {
            FloatArray array = given.get(name);
            if (array == null) {
                throw new BadInputException("the array " + name + " is missing");
            }
            return array;
        }
    }
}
