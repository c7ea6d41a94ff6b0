import { Context, Schema } from "effect"
import {
  HttpApi,
  HttpApiEndpoint,
  HttpApiError,
  HttpApiGroup,
  HttpApiMiddleware,
  HttpApiSchema,
  HttpApiSecurity
} from "effect/http-api"
import { Account, Entry, InsufficientFunds, InvalidAmount, NotFoundException } from "./db/ledger.ts"

export class Owner extends Context.Service<Owner, string>()("ledger/Owner") {}

export class Authentication extends HttpApiMiddleware.Service<Authentication, { provides: Owner }>()(
  "ledger/Authentication",
  {
    requiredForClient: true,
    security: { bearer: HttpApiSecurity.bearer },
    error: HttpApiError.Unauthorized
  }
) {}

const notFound = NotFoundException.pipe(HttpApiSchema.status(404))
const insufficient = InsufficientFunds.pipe(HttpApiSchema.status(409))
const invalid = InvalidAmount.pipe(HttpApiSchema.status(422))

const id = Schema.Number.check(Schema.isInt32())
const cents = Schema.BigInt.check(Schema.isBetweenBigInt({ minimum: -(2n ** 63n), maximum: 2n ** 63n - 1n }))

export const Api = HttpApi.make("ledger").add(
  HttpApiGroup.make("accounts")
    .add(
      HttpApiEndpoint.post("open", "/", {
        payload: Schema.Struct({ deposit: cents }),
        success: Account,
        error: invalid
      }),
      HttpApiEndpoint.get("busiest", "/", {
        success: Schema.Array(Schema.Struct({ account: Account, entries: Schema.Int })),
        error: notFound
      }),
      HttpApiEndpoint.get("get", "/:id", { params: { id }, success: Account, error: notFound }),
      HttpApiEndpoint.post("transfer", "/:id/transfers", {
        params: { id },
        payload: Schema.Struct({ target: id, amount: cents }),
        success: Account,
        error: [notFound, insufficient, invalid]
      }),
      HttpApiEndpoint.get("statement", "/:id/statement", {
        params: { id },
        success: HttpApiSchema.StreamNdjson({ schema: Entry }),
        error: notFound
      })
    )
    .middleware(Authentication)
    .prefix("/accounts")
)
