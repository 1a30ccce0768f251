// The part of Stripe.js that the checkout page uses.

interface StripeCard {
  mount(element: Element): void;
}

interface StripeResult {
  error?: { message?: string } | null;
  setupIntent?: { id: string };
}

interface StripeClient {
  elements(): { create(kind: "card", options: object): StripeCard };
  confirmCardSetup(secret: string, data: { payment_method: { card: StripeCard } }): Promise<StripeResult>;
  confirmCardPayment(secret: string): Promise<StripeResult>;
}

declare function Stripe(publishableKey: string): StripeClient;
