package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.*;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import javax.telephony.Address;
import javax.telephony.Connection;
import javax.telephony.callcontrol.events.CallCtlCallEv;
import javax.telephony.callcontrol.events.CallCtlEv;
import javax.telephony.events.*;

/**
 * Which getters become which fields of contract/jtapi.ts. Every entry whose interface an event has
 * applies, in order. Only what is listed is read, which keeps digits, codes and SRTP keys off the link.
 */
final class EventFields {
  private static final IntFunction<String> CAUSE =
      Names.constants("(CAUSE_.*)", Ev.class, CallCtlEv.class, CiscoOutOfServiceEv.class);
  private static final IntFunction<String> CISCO_CAUSE = Names.constants("(CAUSE_.*)", CiscoCallEv.class);
  private static final IntFunction<String> REASON = Names.constants("(REASON_.*)", CiscoFeatureReason.class);
  private static final IntFunction<String> META_CODE = Names.constants("(META_.*)", Ev.class);
  private static final IntFunction<String> PARK_STATE =
      Names.constants("PARK_STATUS_(.*)", CiscoAddrParkStatusEv.class);
  private static final IntFunction<String> MONITOR_TYPE = Names.constants("(.*_MONITOR)", CiscoCall.class);
  private static final IntFunction<String> ADDRESS_TYPE =
      Names.constants("(INTERNAL|EXTERNAL|EXTERNAL_UNKNOWN|UNKNOWN|MONITORING_TARGET|HUNT_PILOT)", CiscoAddress.class);

  private static final List<BiConsumer<Object, EventReader>> TABLE = List.of(
      on(CallEv.class, (e, out) -> out.put("call", e::getCall)),
      on(ConnEv.class, (e, out) -> connection(out, e::getConnection)),
      on(TermConnEv.class, (e, out) -> out.with("terminal", e::getTerminalConnection,
          leg -> connection(out, leg::getConnection).put("terminal", leg::getTerminal))),
      on(AddrEv.class, (e, out) -> line(out, e::getAddress)),
      on(TermEv.class, (e, out) -> out.put("terminal", e::getTerminal)),
      on(Ev.class, (e, out) -> out.put("cause", () -> CAUSE.apply(e.getCause()))),
      on(CallCtlEv.class, (e, out) -> out.put("callControlCause", () -> CAUSE.apply(e.getCallControlCause()))),
      on(CiscoCallEv.class, (e, out) -> out
          .put("ciscoCause", () -> CISCO_CAUSE.apply(e.getCiscoCause()))
          .put("reason", () -> REASON.apply(e.getCiscoFeatureReason()))),
      on(CallEv.class, (e, out) -> out
          .put("metaCode", () -> META_CODE.apply(e.getMetaCode()))
          .with("call", () -> (CiscoCall) e.getCall(), call -> parties(out, call))),
      // These were fixed when the event was made, so they outrank the call's own.
      on(CallCtlCallEv.class, (e, out) -> out
          .address("callingAddress", "callingPartition", e::getCallingAddress)
          .address("calledAddress", "calledPartition", e::getCalledAddress)
          .put("lastRedirectedAddress", e::getLastRedirectedAddress)),

      on(CiscoConsultCallActiveEv.class, (e, out) -> out.with("heldCall", e::getHeldTerminalConnection,
          held -> out.put("heldCall", () -> held.getConnection().getCall()))),
      on(CiscoTransferStartEv.class, (e, out) -> out
          .put("finalCall", e::getFinalCall)
          .put("transferredCall", e::getTransferredCall)
          .put("transferControllerAddress", e::getTransferControllerAddress)
          .put("controllerTerminalName", e::getControllerTerminalName)),
      on(CiscoTransferEndEv.class, (e, out) -> out
          .put("finalCall", e::getFinalCall)
          .put("transferredCall", e::getTransferredCall)
          .put("transferControllerAddress", e::getTransferControllerAddress)
          .put("success", e::isSuccess)),
      on(CiscoConferenceStartEv.class, (e, out) -> out
          .put("finalCall", e::getFinalCall)
          .put("conferencedCall", e::getConferencedCall)
          .put("conferencedCalls", e::getConferencedCalls)
          .put("conferenceControllerAddress", e::getConferenceControllerAddress)
          .put("controllerTerminalName", e::getControllerTerminalName)),
      on(CiscoConferenceEndEv.class, (e, out) -> out
          .put("finalCall", e::getFinalCall)
          .put("conferencedCall", e::getConferencedCall)
          .put("conferenceControllerAddress", e::getConferenceControllerAddress)
          .put("success", e::isSuccess)
          .put("failedCalls", e::getFailedCalls)),
      on(CiscoCallChangedEv.class, (e, out) -> out
          .put("survivingCall", e::getSurvivingCall)
          .put("originalCall", e::getOriginalCall)),
      on(CiscoCallFeatureCancelledEv.class, (e, out) -> out.put("consultCall", e::getConsultCall)),

      // The id, not the call: the object behind it may be gone.
      on(CiscoAddrParkStatusEv.class, (e, out) -> out
          .put("call", () -> Names.callId(e.getCiscoCallID()))
          .put("terminal", e::getTerminal)
          .put("parkState", () -> PARK_STATE.apply(e.getParkState()))
          .put("parkDN", e::getParkDN)
          .put("parkDNPartition", e::getParkDNPartition)
          .put("parkedParty", e::getParkedParty)),

      on(CiscoTermConnMonitoringStartEv.class, (e, out) -> monitorType(out, e::getMonitorType)),
      on(CiscoTermConnMonitoringEndEv.class, (e, out) -> monitorType(out, e::getMonitorType)),
      on(CiscoTermConnMonitorUpdatedEv.class, (e, out) -> monitorType(out, e::getMonitorType)),
      on(CiscoTermConnMonitorTargetInfoEv.class,
          (e, out) -> monitorType(out, () -> e.getCiscoMonitorTargetInfo().getMonitorType())),
      on(CiscoTermConnMonitorInitiatorInfoEv.class,
          (e, out) -> monitorType(out, () -> e.getCiscoMonitorInitiatorInfo().getMonitorType())),

      on(CiscoAddrInServiceEv.class, (e, out) -> out.put("terminal", e::getTerminal)),
      on(CiscoAddrOutOfServiceEv.class, (e, out) -> out.put("terminal", e::getTerminal)),
      on(CiscoAddrCreatedEv.class, (e, out) -> line(out, e::getAddress)),
      on(CiscoAddrRemovedEv.class, (e, out) -> line(out, e::getAddress)),
      on(CiscoAddrRestrictedEv.class, (e, out) -> line(out, e::getAddress)),
      on(CiscoAddrActivatedEv.class, (e, out) -> line(out, e::getAddress)),
      on(CiscoAddrAddedToTerminalEv.class, (e, out) -> line(out, e::getAddress).put("terminal", e::getTerminal)),
      on(CiscoAddrRemovedFromTerminalEv.class, (e, out) -> line(out, e::getAddress).put("terminal", e::getTerminal)),
      on(CiscoTermRemovedEv.class, (e, out) -> out.put("terminal", e::getTerminal)),
      on(CiscoTermRestrictedEv.class, (e, out) -> out.put("terminal", e::getTerminal)));

  private EventFields() {}

  static Map<String, Object> read(Object event) {
    EventReader out = new EventReader(Names.event(event.getClass()));
    for (BiConsumer<Object, EventReader> entry : TABLE) entry.accept(event, out);
    return out.fields;
  }

  private static <E> BiConsumer<Object, EventReader> on(Class<E> type, BiConsumer<E, EventReader> read) {
    return (event, out) -> {
      if (type.isInstance(event)) read.accept(type.cast(event), out);
    };
  }

  private static EventReader line(EventReader out, Supplier<Address> getter) {
    return out.address("address", "partition", getter);
  }

  private static EventReader connection(EventReader out, Supplier<Connection> getter) {
    return out.with("address", getter, connection -> line(out, connection::getAddress)
        .put("type", () -> ADDRESS_TYPE.apply(((CiscoAddress) connection.getAddress()).getType()))
        .put("addressPI", () -> ((CiscoConnection) connection).getAddressPI()));
  }

  private static EventReader parties(EventReader out, CiscoCall call) {
    return out
        .address("callingAddress", "callingPartition", call::getCallingAddress)
        .put("callingAddressPI", call::getCallingAddressPI)
        .address("calledAddress", "calledPartition", call::getCalledAddress)
        .put("lastRedirectedAddress", call::getLastRedirectedAddress)
        .put("currentCallingAddress", call::getCurrentCallingAddress)
        .put("currentCallingAddressPI", call::getCurrentCallingAddressPI)
        .put("currentCalledAddress", call::getCurrentCalledAddress)
        .put("currentCalledAddressPI", call::getCurrentCalledAddressPI);
  }

  private static void monitorType(EventReader out, Supplier<Integer> getter) {
    out.put("monitorType", () -> MONITOR_TYPE.apply(getter.get()));
  }
}
