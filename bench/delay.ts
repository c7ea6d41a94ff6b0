/** A process that forwards connections to a loopback port, and holds each answer back. It sends its parent its own port. */
import * as Net from "node:net"

const [port, milliseconds] = process.argv.slice(2).map(Number) as [number, number]

const listener = Net.createServer({ noDelay: true }, (client) => {
  const server = Net.connect({ host: "127.0.0.1", port, noDelay: true })
  client.pipe(server)
  server.on("data", (chunk) => setTimeout(() => client.write(chunk), milliseconds))
  server.on("close", () => setTimeout(() => client.end(), milliseconds))
  for (const socket of [client, server]) socket.on("error", () => socket.destroy())
})
listener.listen(0, "127.0.0.1", () => process.send!((listener.address() as Net.AddressInfo).port))
process.on("disconnect", () => process.exit())
