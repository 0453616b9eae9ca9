package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.CiscoCall;
import com.cisco.jtapi.extensions.CiscoConnection;
import com.cisco.jtapi.extensions.CiscoTerminalConnection;
import java.util.Map;
import javax.telephony.Address;
import javax.telephony.Terminal;
import javax.telephony.TerminalConnection;
import trunkline.gateway.io.Fields;

/** The ops of docs/link.md that are JTAPI requests: name, required arguments and what to call. */
final class Operations {
  private static final String PHONE = "address terminal";
  private static final String CONNECTION = "call address";
  private static final String LEG = "call address terminal";

  /** The arguments that name a JTAPI constant. All others are text. */
  private static final Map<String, Map<String, Integer>> CHOICES = Map.of(
      "tone", Map.of(
          "none", CiscoCall.PLAYTONE_NOLOCAL_OR_REMOTE,
          "local", CiscoCall.PLAYTONE_LOCALONLY,
          "remote", CiscoCall.PLAYTONE_REMOTEONLY,
          "both", CiscoCall.PLAYTONE_BOTHLOCALANDREMOTE),
      "invocation", Map.of(
          "silent", CiscoTerminalConnection.RECORDING_INVOCATION_TYPE_SILENT,
          "user", CiscoTerminalConnection.RECORDING_INVOCATION_TYPE_USER));

  private static final Map<String, Operation> TABLE = Map.ofEntries(
      op("connect", PHONE + " to", t -> {
        Terminal terminal = t.terminal();
        Address address = t.address();
        t.newCall(call -> call.connect(terminal, address, t.text("to")));
      }),
      op("answer", LEG, t -> t.leg().answer()),
      op("disconnect", CONNECTION, t -> t.connection().disconnect()),
      op("hold", LEG, t -> t.leg().hold()),
      op("unhold", LEG, t -> t.leg().unhold()),
      op("consult", LEG + " to", t -> {
        TerminalConnection leg = t.leg();
        t.newCall(call -> call.consult(leg, t.text("to")));
      }),
      op("transfer", LEG + " consultCall", t -> {
        CiscoCall consult = t.call("consultCall");
        controlledCall(t).transfer(consult);
      }),
      op("singleStepTransfer", LEG + " to", t -> controlledCall(t).transfer(t.text("to"))),
      op("redirect", CONNECTION + " to", t -> t.connection().redirect(t.text("to"), CiscoConnection.REDIRECT_NORMAL)),
      op("park", LEG, t -> t.result.put("parkDN", controlledConnection(t).park())),
      op("unpark", PHONE + " parkDN", t -> {
        TerminalConnection leg = t.terminal().unPark(t.address(), t.text("parkDN"));
        if (leg != null) t.result.put("call", Names.call(leg.getConnection().getCall()));
      }),
      op("startRecording", LEG + " tone invocation",
          t -> t.leg().startRecording(choice(t, "tone"), choice(t, "invocation"))),
      op("stopRecording", LEG + " invocation", t -> t.leg().stopRecording(choice(t, "invocation"))));

  interface Request {
    void make(Targets targets) throws Exception;
  }

  private static final class Operation {
    final String[] fields;
    final Request request;

    Operation(String fields, Request request) {
      this.fields = fields.split(" ");
      this.request = request;
    }
  }

  private Operations() {}

  /** Null for an unknown op. Throws if an argument is missing or wrong. */
  static Request check(String op, Fields args) {
    Operation operation = TABLE.get(op);
    if (operation == null) return null;
    for (String field : operation.fields) {
      if (CHOICES.containsKey(field)) args.oneOf(field, CHOICES.get(field).keySet());
      else args.text(field);
    }
    return operation.request;
  }

  private static Map.Entry<String, Operation> op(String name, String fields, Request request) {
    return Map.entry(name, new Operation(fields, request));
  }

  private static int choice(Targets t, String field) {
    return CHOICES.get(field).get(t.text(field));
  }

  private static CiscoCall controlledCall(Targets t) throws Exception {
    CiscoCall call = t.call("call");
    call.setTransferController(t.leg());
    return call;
  }

  /** A shared line can have several phones in the call, and JTAPI has to be told which one acts. */
  private static CiscoConnection controlledConnection(Targets t) throws Exception {
    TerminalConnection leg = t.leg();
    CiscoConnection connection = (CiscoConnection) leg.getConnection();
    if (Names.list(connection.getTerminalConnections()).size() > 1) connection.setRequestController(leg);
    return connection;
  }
}
