package trunkline.gateway.link;

import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import trunkline.gateway.io.Threads;

/** Runs the tasks of one key in order, with a thread for each busy key so that none waits for another. */
final class Lanes {
  private static final int MAX_LANES = 1024;
  private static final int MAX_TASKS_PER_LANE = 256;

  private final Executor threads = Executors.newCachedThreadPool(Threads.named("request"));
  private final Map<String, Queue<Runnable>> waiting = new HashMap<>();

  /** False if there is no room. A task must not throw. */
  synchronized boolean offer(String key, Runnable task) {
    Queue<Runnable> lane = waiting.get(key);
    if (lane != null) return lane.size() < MAX_TASKS_PER_LANE && lane.add(task);
    if (waiting.size() >= MAX_LANES) return false;
    waiting.put(key, new ArrayDeque<>());
    threads.execute(() -> {
      for (Runnable next = task; next != null; next = nextIn(key)) next.run();
    });
    return true;
  }

  private synchronized Runnable nextIn(String key) {
    Runnable next = waiting.get(key).poll();
    if (next == null) waiting.remove(key);
    return next;
  }
}
