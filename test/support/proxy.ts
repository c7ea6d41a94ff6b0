/** A loopback proxy that reads the protocol, and counts round trips without a clock. */
import { Effect } from "effect"
import * as Net from "node:net"

const sslRequest = 80_877_103

/** Enough turns of the event loop for a client in this process to send all that does not wait for an answer. */
const quietTurns = 20

/** Cuts a stream of bytes into messages. Those of the start-up phase have no type byte. */
const framed = (isTyped, onMessage) => {
  let rest = Buffer.alloc(0)
  return (chunk) => {
    rest = Buffer.concat([rest, chunk])
    for (;;) {
      const offset = isTyped() ? 1 : 0
      if (rest.length < offset + 4) return
      const end = offset + rest.readInt32BE(offset)
      if (rest.length < end) return
      const message = rest.subarray(0, end)
      rest = rest.subarray(end)
      onMessage(message.toString("latin1", 0, offset), message)
    }
  }
}

const stringsOf = (message) => message.toString("utf8", 5).split("\0", 2)

/**
 * While it records, the proxy withholds every answer until the server has answered all that was sent and the client has
 * nothing more to send. What the client sends before the answers are released is one round trip, on however many
 * connections. So a recorded statement must not wait for a lock that another recorded connection holds.
 */
const makeRecorder = (links) => {
  let trips
  let open = false
  let quiet = 0
  const release = () => {
    open = false
    for (const link of links) if (link.held.length > 0) link.client.write(Buffer.concat(link.held.splice(0)))
  }
  const turn = () => {
    if (--quiet > 0) return void setImmediate(turn)
    if ([...links].every(({ unanswered }) => unanswered === 0)) release()
  }
  const stir = () => {
    if (quiet === 0) setImmediate(turn)
    quiet = quietTurns
  }
  return {
    stir,
    sent: (statement) => {
      if (trips === undefined) return
      if (!open) trips.push([])
      open = true
      if (statement !== undefined) trips.at(-1).push(statement)
      stir()
    },
    answered: (link, message) => {
      if (trips === undefined) return void link.client.write(message)
      link.held.push(message)
      stir()
    },
    start: () => (trips = []),
    stop: () => {
      trips = undefined
      release()
    }
  }
}

/** Lasts as long as the scope. Connect to its `url` in place of the given one. Opening a connection is not counted. */
export const proxyTo = Effect.fnUntraced(function* (serverUrl) {
  const { hostname, port } = new URL(serverUrl)
  const links = new Set()
  const recorder = makeRecorder(links)

  const accept = (client) => {
    const server = Net.connect({ host: hostname, port: Number(port || 5432), noDelay: true })
    const link = { client, held: [], unanswered: 0 }
    const prepared = new Map()
    let started = false
    let ready = false
    links.add(link)

    const fromClient = (type, message) => {
      if (!started && message.readInt32BE(4) === sslRequest) return void client.write("N")
      started = true
      server.write(message)
      if (!ready || type === "X") return
      if (type === "P") prepared.set(...stringsOf(message))
      if (type === "S" || type === "Q") link.unanswered++
      recorder.sent(
        type === "Q" ? stringsOf(message)[0] : type === "B" ? prepared.get(stringsOf(message)[1]) : undefined
      )
    }
    const fromServer = (type, message) => {
      if (!ready) client.write(message)
      else recorder.answered(link, message)
      if (type === "Z" && ready) link.unanswered--
      ready ||= type === "Z"
    }
    client.on(
      "data",
      framed(() => started, fromClient)
    )
    server.on(
      "data",
      framed(() => true, fromServer)
    )
    const close = () => {
      links.delete(link)
      client.end(Buffer.concat(link.held.splice(0)))
      server.end()
      recorder.stir()
    }
    for (const socket of [client, server]) socket.on("error", () => {}).once("close", close)
  }

  const listener = Net.createServer({ noDelay: true }, accept)
  yield* Effect.acquireRelease(
    Effect.promise(() => new Promise((resolve) => listener.listen(0, "127.0.0.1", resolve))),
    () =>
      Effect.sync(() => {
        listener.close()
        for (const { client } of links) client.destroy()
      })
  )

  return {
    url: Object.assign(new URL(serverUrl), { hostname: "127.0.0.1", port: listener.address().port }).toString(),
    /** Runs the effect, and gives its `result` and its `trips`: for each round trip, the SQL of the statements in it. */
    record: (effect) =>
      Effect.acquireUseRelease(
        Effect.sync(recorder.start),
        (trips) => Effect.map(effect, (result) => ({ result, trips })),
        () => Effect.sync(recorder.stop)
      )
  }
})
