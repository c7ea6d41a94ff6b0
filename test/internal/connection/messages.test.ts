import { expect, it } from "@effect/vitest"
import { makeScanner, message } from "../../../src/internal/connection/messages.ts"
import { seeded } from "../../support/random.ts"

it("the scanner finds the wanted messages however the bytes are cut", () => {
  const random = seeded(1)
  for (let round = 0; round < 500; round++) {
    const sent = Array.from({ length: 12 }, () => [random.int(0, 2), "\0\x01\x02".repeat(random.int(0, 9))])
    const bytes = Buffer.concat(sent.map(([type, body]) => message(type, Buffer.from(body))))
    const found = []
    const scan = makeScanner(
      (type) => type === 1,
      (type, chunk, start, end) => found.push([type, chunk.toString("utf8", start, end)])
    )
    for (let at = 0; at < bytes.length;) scan(bytes.subarray(at, (at += random.int(1, 40))))
    expect(found).toEqual(sent.filter(([type]) => type === 1))
  }
})
