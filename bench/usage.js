// Loaded into a measured process.
function report() {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  process.send({
    cpuMicros: userCPUTime + systemCPUTime,
    rss: process.memoryUsage.rss(),
    peak: maxRSS * 1024,
  });
}

process.on('message', report).once('beforeExit', report);
process.channel.unref();
