// Streams, events and graphs. Work runs as late as it may, so a result that is read without a wait is not there.
#include <deque>

#include "driver.h"

namespace {
using Graph = std::shared_ptr<std::vector<Work>>;
using Clock = std::chrono::steady_clock;

struct Stream {
  std::deque<Work> queue;
  Graph capture;
  bool invalidated = false;
};

struct Event {
  CUstream stream = nullptr;
  bool captured = false;
  std::shared_ptr<Clock::time_point> reached;  // the epoch until then
};

Handles<CUstream, Stream> all("streams");
Handles<CUevent, Event> events("events");
Handles<CUgraph, Graph> graphs("graphs");
Handles<CUgraphExec, Graph> executables("graph_executables");

CUresult reach(CUevent handle) {
  Event* event = events.find(handle);
  if (!event) return events.unknown();
  if (event->captured) return refuse(CUDA_ERROR_CAPTURED_EVENT, "the event was recorded in a capture");
  return event->reached && *event->reached == Clock::time_point() ? streams::drain(event->stream) : CUDA_SUCCESS;
}
}  // namespace

CUresult streams::enqueue(CUstream handle, Work work) {
  Stream* stream = all.find(handle);
  if (!stream) return all.unknown();
  if (stream->invalidated) return CUDA_ERROR_STREAM_CAPTURE_INVALIDATED;
  if (stream->capture) {
    stream->capture->push_back(std::move(work));
  } else {
    stream->queue.push_back(std::move(work));
  }
  return CUDA_SUCCESS;
}

bool streams::is_capturing(CUstream handle) { return all.find(handle) && all.find(handle)->capture; }

CUresult streams::drain(CUstream handle) {
  Stream* stream = all.find(handle);
  if (!stream) return all.unknown();
  for (; !stream->queue.empty(); stream->queue.pop_front()) TRY(stream->queue.front()());
  return CUDA_SUCCESS;
}

CUresult streams::drain_all() {
  for (auto& [handle, stream] : all.live) TRY(drain(handle));
  return CUDA_SUCCESS;
}

void streams::forget_work() {
  for (auto& [handle, stream] : all.live) stream = {};
}

bool streams::break_captures() {
  bool any = false;
  for (auto& [handle, stream] : all.live) any |= stream.invalidated = stream.capture != nullptr;
  return any;
}

CUresult cuStreamCreate(CUstream* stream, unsigned) {
  DRIVER_CALL(CURRENT, { return *stream = all.add({}), CUDA_SUCCESS; });
}

CUresult cuStreamDestroy(CUstream stream) {
  DRIVER_CALL(CONTEXT, {
    TRY(streams::drain(stream));
    return all.remove(stream);
  });
}

CUresult cuStreamSynchronize(CUstream stream) {
  DRIVER_CALL(NO_CAPTURE, { return value("waits")++, streams::drain(stream); });
}

CUresult cuStreamWaitEvent(CUstream stream, CUevent event, unsigned) {
  DRIVER_CALL(CONTEXT, {
    if (!events.find(event)) return events.unknown();
    if (events.find(event)->stream == stream) return CUDA_SUCCESS;
    return refuse(CUDA_ERROR_NOT_SUPPORTED, "the product's streams do not wait for each other");
  });
}

CUresult cuStreamBeginCapture(CUstream handle, CUstreamCaptureMode) {
  DRIVER_CALL(CURRENT, {
    Stream* stream = all.find(handle);
    if (!stream) return all.unknown();
    if (stream->capture) return refuse(CUDA_ERROR_ILLEGAL_STATE, "the stream is capturing already");
    stream->capture = std::make_shared<std::vector<Work>>();
    return CUDA_SUCCESS;
  });
}

CUresult cuStreamIsCapturing(CUstream handle, CUstreamCaptureStatus* status) {
  DRIVER_CALL(CONTEXT, {
    Stream* stream = all.find(handle);
    if (!stream) return all.unknown();
    *status = stream->invalidated ? CU_STREAM_CAPTURE_STATUS_INVALIDATED
              : stream->capture   ? CU_STREAM_CAPTURE_STATUS_ACTIVE
                                  : CU_STREAM_CAPTURE_STATUS_NONE;
    return CUDA_SUCCESS;
  });
}

CUresult cuStreamEndCapture(CUstream handle, CUgraph* graph) {
  DRIVER_CALL(CURRENT, {
    if (!streams::is_capturing(handle)) return refuse(CUDA_ERROR_ILLEGAL_STATE, "the stream is not capturing");
    Stream& stream = *all.find(handle);
    Graph captured = std::move(stream.capture);
    *graph = stream.invalidated ? nullptr : graphs.add(captured);
    stream.invalidated = false;
    return *graph ? CUDA_SUCCESS : CUDA_ERROR_STREAM_CAPTURE_INVALIDATED;
  });
}

CUresult cuGraphInstantiate(CUgraphExec* executable, CUgraph graph, unsigned long long) {
  DRIVER_CALL(CURRENT, {
    if (!graphs.find(graph)) return graphs.unknown();
    *executable = executables.add(*graphs.find(graph));
    return CUDA_SUCCESS;
  });
}

CUresult cuGraphLaunch(CUgraphExec executable, CUstream stream) {
  DRIVER_CALL(CURRENT, {
    if (!executables.find(executable)) return executables.unknown();
    if (due("refuse_graph")) return CUDA_ERROR_OUT_OF_MEMORY;
    value("graph_launches")++;
    return streams::enqueue(stream, [graph = *executables.find(executable)] {
      for (Work& work : *graph) TRY(work());
      return CUDA_SUCCESS;
    });
  });
}

CUresult cuGraphExecUpdate(CUgraphExec, CUgraph, CUgraphExecUpdateResultInfo*) {
  DRIVER_CALL(CURRENT, { return refuse(CUDA_ERROR_NOT_SUPPORTED, "the product never changes a graph"); });
}

CUresult cuGraphDestroy(CUgraph graph) { DRIVER_CALL(CONTEXT, { return graphs.remove(graph); }); }

CUresult cuGraphExecDestroy(CUgraphExec executable) { DRIVER_CALL(CONTEXT, { return executables.remove(executable); }); }

CUresult cuEventCreate(CUevent* event, unsigned) { DRIVER_CALL(CURRENT, { return *event = events.add({}), CUDA_SUCCESS; }); }

CUresult cuEventDestroy(CUevent event) { DRIVER_CALL(CONTEXT, { return events.remove(event); }); }

CUresult cuEventRecord(CUevent handle, CUstream stream) {
  DRIVER_CALL(CONTEXT, {
    Event* event = events.find(handle);
    if (!event) return events.unknown();
    *event = {stream, streams::is_capturing(stream), std::make_shared<Clock::time_point>()};
    if (event->captured) return CUDA_SUCCESS;
    return streams::enqueue(stream, [reached = event->reached] { return *reached = Clock::now(), CUDA_SUCCESS; });
  });
}

CUresult cuEventSynchronize(CUevent event) { DRIVER_CALL(CONTEXT, { return value("waits")++, reach(event); }); }

CUresult cuEventQuery(CUevent event) { DRIVER_CALL(CONTEXT, { return reach(event); }); }

CUresult cuEventElapsedTime(float* milliseconds, CUevent start, CUevent end) {
  DRIVER_CALL(CONTEXT, {
    for (CUevent handle : {start, end}) {
      Event* event = events.find(handle);
      if (!event || !event->reached) return events.unknown();
      if (*event->reached == Clock::time_point()) return CUDA_ERROR_NOT_READY;
    }
    *milliseconds = (*events.find(end)->reached - *events.find(start)->reached).count() / 1e6f;
    return CUDA_SUCCESS;
  });
}
