// ns-3's LTE module on nine cells with 72 users: 25 resource blocks, full buffers and
// proportional fair. Takes a duration in seconds and, for fading, a trace file. Prints simulated
// seconds per CPU second, and the downlink's Mbit/s and percentages of failed and repeated blocks.

#include <ns3/core-module.h>
#include <ns3/lte-module.h>
#include <ns3/mobility-module.h>
#include <ns3/trace-fading-loss-model.h>

#include <ctime>
#include <iostream>

using namespace ns3;

static double received_bytes = 0, first_tries = 0, failures = 0, repeats = 0;

static void Received(uint16_t, uint8_t, uint32_t bytes, uint64_t) { received_bytes += bytes; }

static void Decoded(PhyReceptionStatParameters block) {
  (block.m_rv == 0 ? first_tries : repeats)++;
  failures += block.m_rv == 0 && !block.m_correctness;
}

static void Place(Ptr<Node> node, double x_m, double y_m) {
  auto place = CreateObject<ConstantPositionMobilityModel>();
  place->SetPosition({x_m, y_m, 1.5});
  node->AggregateObject(place);
}

int main(int count, char** arguments) {
  const double duration_s = std::stod(arguments[1]), attach_s = 0.3, spacing_m = 500;
  // rrmsim runs the downlink's data alone, so spare ns-3 what we can of the rest. Its uplink has
  // to stay, since it carries the reports and acknowledgements.
  Config::SetDefault("ns3::LteEnbNetDevice::UlBandwidth", UintegerValue(6));
  Config::SetDefault("ns3::LteUePhy::EnableUplinkPowerControl", BooleanValue(false));
  Config::SetDefault("ns3::LteUePhy::EnableRlfDetection", BooleanValue(false));
  Config::SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled", BooleanValue(false));
  Config::SetDefault("ns3::LteHelper::AnrEnabled", BooleanValue(false));
  Config::SetDefault("ns3::LteHelper::UsePdschForCqiGeneration", BooleanValue(false));
  auto lte = CreateObject<LteHelper>();
  lte->SetSchedulerType("ns3::PfFfMacScheduler");
  lte->SetPathlossModelType(LogDistancePropagationLossModel::GetTypeId());
  lte->SetPathlossModelAttribute("Exponent", DoubleValue(3.76));
  lte->SetPathlossModelAttribute("ReferenceLoss", DoubleValue(15.3));
  lte->Initialize();
  // Most other cells then do not hear a user. The loss to its own is at most 111.1 dB.
  lte->GetUplinkSpectrumChannel()->SetAttribute("MaxLossDb", DoubleValue(112));
  if (count > 2) {
    auto fading = CreateObjectWithAttributes<TraceFadingLossModel>(
        "TraceFilename", StringValue(arguments[2]), "RbNum", UintegerValue(25));
    fading->Initialize();
    lte->GetDownlinkSpectrumChannel()->AddSpectrumPropagationLossModel(fading);
  }

  NodeContainer cells(9), users(72);
  auto offset = CreateObject<UniformRandomVariable>();
  for (uint32_t n = 0; n < cells.GetN(); n++) Place(cells.Get(n), n % 3 * spacing_m, n / 3 * spacing_m);
  for (uint32_t n = 0; n < users.GetN(); n++) {
    Place(users.Get(n), (n / 8 % 3 + offset->GetValue(-0.5, 0.5)) * spacing_m,
          (n / 24 + offset->GetValue(-0.5, 0.5)) * spacing_m);
  }
  auto senders = lte->InstallEnbDevice(cells);
  auto receivers = lte->InstallUeDevice(users);
  for (uint32_t n = 0; n < users.GetN(); n++) lte->Attach(receivers.Get(n), senders.Get(n / 8));
  // Without a core network, the bearers' queues are always full.
  lte->ActivateDataRadioBearer(receivers, EpsBearer(EpsBearer::NGBR_VIDEO_TCP_DEFAULT));

  Simulator::Stop(Seconds(attach_s));
  Simulator::Run();
  Config::ConnectWithoutContext("/NodeList/*/DeviceList/*/LteUeRrc/DataRadioBearerMap/*/LteRlc/RxPDU",
                                MakeCallback(&Received));
  Config::ConnectWithoutContext(
      "/NodeList/*/DeviceList/*/ComponentCarrierMapUe/*/LteUePhy/DlSpectrumPhy/DlPhyReception",
      MakeCallback(&Decoded));
  const auto started = std::clock();
  Simulator::Stop(Seconds(duration_s));
  Simulator::Run();
  std::cout << duration_s * CLOCKS_PER_SEC / (std::clock() - started) << " "
            << 8e-6 * received_bytes / duration_s << " " << 100 * failures / first_tries << " "
            << 100 * repeats / first_tries << std::endl;
  Simulator::Destroy();
}
