package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.CiscoTerminalConnection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import javax.telephony.Call;
import javax.telephony.Connection;
import javax.telephony.TerminalConnection;
import trunkline.gateway.io.BadInput;
import trunkline.gateway.io.Fields;
import trunkline.gateway.io.Json;
import trunkline.gateway.link.Action;
import trunkline.gateway.link.FrameLog;
import trunkline.gateway.link.Refusal;

/** Turns requests into actions on the session. */
public final class Actions {
  private static final long POLL_MS = 20;

  private interface Step {
    Map<String, Object> run(Session.Open open) throws Exception;
  }

  private final Session session;

  public Actions(Session session) {
    this.session = session;
  }

  public Action create(String op, Fields args) {
    if (op.equals("mark")) return mark(args);
    if (op.equals("snapshot")) {
      return new OnProvider("snapshot", this::hasSettled, open -> {
        snapshot(open);
        return args.isTrue("survey") ? Json.object("survey", Survey.of(open.provider, session.wanted)) : Map.of();
      });
    }
    Operations.Request request = Operations.check(op, args);
    if (request == null) throw new BadInput("op: unknown op " + Json.write(op.substring(0, Math.min(op.length(), 64))));
    String line = Targets.line(args);
    String lane = args.has("call") ? "call " + args.raw("call") : "phone " + args.raw("terminal");
    // A line is announced as in service a moment before its calls are observed.
    return new OnProvider(lane, open -> !open.lines.isOpening(line), open -> {
      Targets targets = new Targets(args, open.provider, open.lines);
      request.make(targets);
      targets.result.values().removeIf(value -> value == null);
      return targets.result;
    });
  }

  private Action mark(Fields args) {
    Map<String, Object> event = Json.object("ev", "TrunklineMarkEv", "note", args.anyText("note"));
    if (!FrameLog.fits(event)) throw args.expected("note", "text that fits in a frame");
    return new Action() {
      @Override
      public String lane() {
        return null;
      }

      @Override
      public void awaitReady(long deadline) {
        // A mark needs no provider.
      }

      @Override
      public Map<String, Object> run() {
        session.relay.publish(List.of(event));
        return Map.of();
      }
    };
  }

  /** A snapshot taken while lines are still opening would lack their calls, and the connector would end them. */
  private boolean hasSettled(Session.Open open) {
    return !open.isUpdating() && !open.lines.areOpening() && session.relay.hasSettled(open.lines.phones());
  }

  private void snapshot(Session.Open open) throws Exception {
    // Ours are listed first, so that a call that begins between the two lists is not taken for gone.
    Set<Object> gone = session.relay.callIds();
    Set<String> recorded = new HashSet<>();
    for (Call call : Names.list(open.provider.getCalls())) {
      String id = Names.call(call);
      gone.remove(id);
      for (Connection connection : Names.list(call.getConnections())) {
        String line = Names.line(connection.getAddress());
        for (TerminalConnection leg : Names.list(connection.getTerminalConnections())) {
          if (isRecorded(leg)) recorded.add(CallPicture.leg(id, line, leg.getTerminal().getName()));
        }
      }
    }
    session.relay.snapshot(open.lines.phones(), gone, recorded);
  }

  private static boolean isRecorded(TerminalConnection leg) {
    try {
      return ((CiscoTerminalConnection) leg).getCiscoRecorderInfo() != null;
    } catch (RuntimeException ending) {
      // A leg that is being dropped has lost the objects behind this getter.
      return false;
    }
  }

  private final class OnProvider implements Action {
    private final String lane;
    private final Predicate<Session.Open> ready;
    private final Step step;
    private Session.Open open;

    OnProvider(String lane, Predicate<Session.Open> ready, Step step) {
      this.lane = lane;
      this.ready = ready;
      this.step = step;
    }

    @Override
    public String lane() {
      return lane;
    }

    @Override
    public void awaitReady(long deadline) throws Refusal, InterruptedException {
      for (open = session.inService(); !ready.test(open); open = session.inService()) {
        if (System.currentTimeMillis() + POLL_MS >= deadline) {
          throw new Refusal(Refusal.Code.UNAVAILABLE, "the gateway is still opening lines");
        }
        Thread.sleep(POLL_MS);
      }
    }

    @Override
    public Map<String, Object> run() throws Refusal {
      try {
        return step.run(open);
      } catch (Refusal refusal) {
        throw refusal;
      } catch (Exception failure) {
        throw Errors.refusal(failure, session.relay.isInService());
      }
    }
  }
}
