import { hire } from "../../lib/hire.js";

export async function POST(request) {
  return new Response(await hire(await request.text()));
}
