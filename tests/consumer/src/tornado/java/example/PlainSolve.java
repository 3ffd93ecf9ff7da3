package example;

import io.github.treewy.tornado.StageLayout;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The solve as plain forward substitution: a thread for each column, which walks each node's path in turn. */
public class PlainSolve {
    public static void solve(KernelContext context, IntArray params, IntArray metadata,
            FloatArray q, FloatArray k, FloatArray v, FloatArray g, FloatArray beta,
            FloatArray o, FloatArray u, FloatArray mask, FloatArray states, FloatArray nodeLog) {
        int column = context.globalIdx, head = context.groupIdy, sequence = context.groupIdz;
        int heads = StageLayout.valueHeads(params), dv = StageLayout.dv(params);
        int first = StageLayout.firstRow(metadata, sequence);
        int nodes = column < dv ? StageLayout.nodes(metadata, sequence) : 0;
        for (int row = first; row < first + nodes; row++) {
            int at = (row * heads + head) * dv + column;
            int products = StageLayout.productsAt(params, row, StageLayout.keyHeadOf(params, head));
            float own = mask.get(products + 1);
            float weight = beta.get(row * heads + head) * StageLayout.correction(params);
            float decay = TornadoMath.exp(g.get(row * heads + head));
            float value = u.get(at), output = o.get(at);
            int node = StageLayout.parent(params, metadata, row);
            while (node >= 0) {
                products += 2;
                float ancestor = decay * u.get(((first + node) * heads + head) * dv + column);
                value -= weight * mask.get(products) * ancestor;
                output += mask.get(products + 1) * ancestor;
                decay *= TornadoMath.exp(g.get((first + node) * heads + head));
                node = StageLayout.parent(params, metadata, first + node);
            }
            u.set(at, value);
            o.set(at, output + own * value);
            int keys = StageLayout.keyHeads(params) * StageLayout.dk(params);
            nodeLog.set(StageLayout.logAt(params, metadata, row) + keys + head * dv + column, value);
        }
    }
}
